package pastis

import (
	"time"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// The two temporal indexes that the paper compares, on one thread. Each takes a batch
// through one step of an update after another, and times the steps.
var (
	WithBitmaps = steppedKind("pastis with bitmaps", func(s *stepped) index.Index {
		s.temporal = s.index
		return s
	})
	WithRTrees = steppedKind("pastis with R*-trees", func(s *stepped) index.Index {
		t := newTrajectories(s)
		s.temporal = t.add
		return t
	})
)

// The shares of the steps.
const (
	InPrediction    = "object and prediction, %"
	InTable         = "insert into table, %"
	InTemporalIndex = "temporal index, %"
)

func steppedKind(name string, complete func(*stepped) index.Index) index.Kind {
	return index.Kind{Name: name, Answers: Adaptive.Answers, Gridded: true, Open: func(c index.Config) (index.Index, error) {
		p, err := open(c, adaptive)
		if err != nil {
			return nil, err
		}
		return complete(&stepped{pastis: p.(*pastis)}), nil
	}}
}

type stepped struct {
	*pastis
	temporal func(record)
	spent    [3]time.Duration
	// Scratch, by report of a batch.
	rows    []fixed.Row
	movers  []uint32
	records []record
}

func (s *stepped) Update(_ int, batch []geo.Report) (err error) {
	t, start := s.threads[0], time.Now()
	lap := func(step int) {
		end := time.Now()
		s.spent[step], start = s.spent[step]+end.Sub(start), end
	}
	s.rows, s.movers, s.records = s.rows[:0], s.movers[:0], s.records[:0]
	for i := range batch {
		row := index.Row(&batch[i])
		s.rows, s.movers = append(s.rows, row), append(s.movers, s.move(row))
	}
	if len(batch) > 0 {
		t.newest.Store(int64(batch[len(batch)-1].Time))
	}
	lap(0)
	for i, row := range s.rows {
		if t.next%pageRows == 0 {
			if t.next, err = s.table.grow(); err != nil {
				return err
			}
		}
		page, at := s.table.at(t.next)
		page.objects[at], page.times[at], page.pos[at], page.vel[at] = s.movers[i], row.Time, row.Pos, row.Vel
		s.records = append(s.records, t.next)
		t.next++
	}
	lap(1)
	for _, r := range s.records {
		s.temporal(r)
	}
	lap(2)
	return nil
}

func (s *stepped) Measure(time.Duration) map[string]float64 {
	shares, all := map[string]float64{}, max(s.spent[0]+s.spent[1]+s.spent[2], 1)
	for step, name := range []string{InPrediction, InTable, InTemporalIndex} {
		shares[name] = 100 * float64(s.spent[step]) / float64(all)
	}
	clear(s.spent[:])
	return shares
}
