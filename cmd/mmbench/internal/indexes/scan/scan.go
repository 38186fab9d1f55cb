package scan

import (
	"math/bits"
	"slices"
	"time"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/moving"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/motion"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

// Kind is the plain scan.
var Kind = index.Kind{
	Name:    "scan",
	Summary: "plain columns, read from end to end",
	Answers: index.Range | index.Positions | index.Nearest | index.History | index.Future,
	Open:    open,
}

// block is how many positions a kernel tests at once.
const block = 64

type scan struct {
	index.Memory
	moving.Search
	config  index.Config
	numbers index.Table[uint32]

	// One row an object. States and paths are kept only for predictions.
	ids    []geo.ID
	pos    []fixed.Pos
	states []fixed.State
	paths  []motion.Path

	// One row a report, kept only for the past.
	history struct {
		ids   []geo.ID
		pos   []fixed.Pos
		times []geo.Time
		until []geo.Time // the time of the object's next report
		last  []uint32   // by object: its newest row
	}

	best index.Best
	rows []uint32
}

func open(c index.Config) (index.Index, error) {
	s := &scan{config: c}
	s.Search = s.predict
	s.numbers = index.NewTable[uint32](&s.Memory, c.Objects)
	s.ids = index.Make[geo.ID](&s.Memory, c.Objects)[:0]
	s.pos = index.Make[fixed.Pos](&s.Memory, c.Objects)
	s.states = index.Make[fixed.State](&s.Memory, c.Objects)
	s.paths = index.Make[motion.Path](&s.Memory, c.Objects)
	s.history.last = index.Make[uint32](&s.Memory, c.Objects)
	return s.Opened(s)
}

func (s *scan) Update(_ int, batch []geo.Report) error {
	for i := range batch {
		r := &batch[i]
		n, added := s.numbers.At(r.ID)
		if added {
			*n, s.ids = uint32(len(s.ids)), append(s.ids, r.ID)
		}
		pos := index.Pos(r.Point)
		s.pos[*n] = pos
		if s.config.Ahead > 0 {
			if added {
				s.states[*n] = index.Absent
			}
			index.Advance(&s.states[*n], index.Row(r))
			s.paths[*n] = motion.Of(fixed.Earth, s.states[*n])
		}
		if h := &s.history; s.config.History {
			if !added {
				h.until[h.last[*n]] = r.Time
			}
			h.last[*n], h.until = uint32(len(h.ids)), append(h.until, geo.MaxTime)
			h.ids, h.pos, h.times = append(h.ids, r.ID), append(h.pos, pos), append(h.times, r.Time)
		}
	}
	return nil
}

func (s *scan) Range(_ int, dst []geo.ID, box geo.Box) ([]geo.ID, error) {
	rect := index.Rect(box)
	for i := 0; i < len(s.ids); i += block {
		end := min(i+block, len(s.ids))
		if among := simd.Mask(s.pos[i:end], rect); among != 0 {
			dst = simd.Compress(dst, s.ids[i:end], among)
		}
	}
	return dst, nil
}

func (s *scan) Positions(_ int, dst []index.Position, box geo.Box) ([]index.Position, error) {
	rect := index.Rect(box)
	for i := 0; i < len(s.ids); i += block {
		for among := simd.Mask(s.pos[i:min(i+block, len(s.ids))], rect); among != 0; among &= among - 1 {
			n := i + bits.TrailingZeros64(among)
			dst = append(dst, index.Position{ID: s.ids[n], Point: fixed.Earth.Point(s.pos[n])})
		}
	}
	return dst, nil
}

func (s *scan) Nearest(_ int, dst []geo.ID, p geo.Point, k int) ([]geo.ID, error) {
	s.best.Reset(p, k)
	for i, id := range s.ids {
		if s.best.Within(s.pos[i]) {
			s.best.Offer(s.best.Pos(s.pos[i]), id)
		}
	}
	return s.best.Drain(dst), nil
}

func (s *scan) Past(_ int, dst []geo.ID, box geo.Box, from, to geo.Time) ([]geo.ID, error) {
	h, start := &s.history, len(dst)
	s.rows = simd.Rows(s.rows[:0], h.pos, h.times, index.Rect(box), from, to)
	for _, row := range s.rows {
		dst = append(dst, h.ids[row])
	}
	slices.Sort(dst[start:])
	return dst[:start+len(slices.Compact(dst[start:]))], nil
}

func (s *scan) At(_ int, dst []geo.ID, box geo.Box, t geo.Time, maxAge time.Duration) ([]geo.ID, error) {
	h := &s.history
	s.rows = simd.Rows(s.rows[:0], h.pos, h.times, index.Rect(box), t.Add(-maxAge), t)
	for _, row := range s.rows {
		if h.until[row] > t {
			dst = append(dst, h.ids[row])
		}
	}
	return dst, nil
}

func (s *scan) predict(_ int, dst []geo.ID, q *moving.Query) []geo.ID {
	for i, id := range s.ids {
		if q.Passes(&s.paths[i]) {
			dst = append(dst, id)
		}
	}
	return dst
}
