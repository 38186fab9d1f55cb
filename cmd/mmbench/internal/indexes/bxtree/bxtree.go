package bxtree

import (
	"math/bits"
	"slices"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/bplus"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/hilbert"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/moving"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/motion"
)

// Kind is the Bx-tree.
var Kind = index.Kind{
	Name:       "bx-tree",
	Summary:    "a B+-tree of predicted places along a Hilbert curve, for one thread",
	Answers:    index.Future,
	Gridded:    true,
	Parameters: []index.Parameter{phases},
	Open:       open,
}

// phases is the paper's n.
var phases = index.Parameter{Name: "phases", Usage: "phases in the maximum update interval", Default: 2, Min: 1, Max: 16, Whole: true}

const (
	// preferredCell is the best that "mmbench cells" found on germany, in metres.
	preferredCell = 500
	// A cell of the velocity histogram is 1<<coarser cells on a side.
	coarser = 3
	fanout  = 63
)

type bxTree struct {
	index.Memory
	moving.Search
	frame      index.Frame
	order      int
	phase      geo.Time // its length
	tree       *bplus.Tree[motion.Path]
	objects    index.Table[object]
	partitions []*partition // oldest first
	opened     uint64       // partitions, ever
	runs       []hilbert.Run
}

type object struct {
	state fixed.State
	place uint64
}

// A partition holds the objects whose newest report fell in one phase.
type partition struct {
	label     geo.Time
	base      uint64 // the place of its first cell
	objects   int
	all       moving.Spread
	histogram []moving.Spread
}

func open(c index.Config) (index.Index, error) {
	// The curve has no directory to fill, so most cells may be empty.
	frame, err := index.NewFrame(c, preferredCell, 0.1)
	if err != nil {
		return nil, err
	}
	t := &bxTree{frame: frame, order: bits.Len(uint(max(frame.Cols, frame.Rows) - 1))}
	t.phase = geo.Time(max(c.Silence.Milliseconds()/int64(phases.In(c)), 1))
	t.tree = bplus.New[motion.Path](fanout, fanout, nil)
	t.Search = t.search
	t.objects = index.NewTable[object](&t.Memory, c.Objects)
	return t.Opened(t)
}

func (t *bxTree) Update(_ int, batch []geo.Report) error {
	for i := range batch {
		row := index.Row(&batch[i])
		o, added := t.objects.At(row.ID)
		if added {
			o.state = index.Absent
		} else {
			t.remove(bplus.Key{Place: o.place, ID: row.ID})
		}
		index.Advance(&o.state, row)
		path, p := motion.Of(fixed.Earth, o.state), t.partition(row.Time)
		col, line := t.frame.Locate(index.Ahead(path, p.label))
		o.place = p.base + hilbert.Place(col, line, t.order)
		t.tree.Insert(bplus.Key{Place: o.place, ID: row.ID}, path)

		velocity, bin := moving.SpreadOf(&path), &p.histogram[t.bin(col>>coarser, line>>coarser)]
		p.objects++
		p.all, *bin = p.all.With(velocity), bin.With(velocity)
	}
	return nil
}

func (t *bxTree) bin(col, row int) int { return row*(t.frame.Cols>>coarser+1) + col }

// partition returns the one for a report, whose label is the end of the next phase.
func (t *bxTree) partition(at geo.Time) *partition {
	label := (at-geo.MinTime+t.phase-1)/t.phase*t.phase + t.phase + geo.MinTime
	for _, p := range slices.Backward(t.partitions) {
		if p.label == label {
			return p
		}
	}
	t.opened++
	p := &partition{label: label, base: t.opened << (2 * t.order), histogram: make([]moving.Spread, t.bin(0, t.frame.Rows>>coarser+1))}
	t.partitions = append(t.partitions, p)
	return p
}

func (t *bxTree) remove(k bplus.Key) {
	t.tree.Remove(k)
	i := slices.IndexFunc(t.partitions, func(p *partition) bool { return (k.Place^p.base)>>(2*t.order) == 0 })
	if t.partitions[i].objects--; t.partitions[i].objects == 0 {
		t.partitions = slices.Delete(t.partitions, i, i+1)
	}
}

func (t *bxTree) search(_ int, dst []geo.ID, q *moving.Query) []geo.ID {
	c := t.tree.Cursor()
	test := func(keys []bplus.Key, paths []motion.Path) {
		for i := range paths {
			if q.Passes(&paths[i]) {
				dst = append(dst, keys[i].ID)
			}
		}
	}
	for _, p := range t.partitions {
		// First by the speeds of all, and then by those of the objects that this finds.
		var local moving.Spread
		w := t.frame.Window(q.Enlarge(p.all, p.label))
		for row := w.South >> coarser; row <= w.North>>coarser; row++ {
			for _, m := range p.histogram[t.bin(w.West>>coarser, row) : t.bin(w.East>>coarser, row)+1] {
				local = local.With(m)
			}
		}
		w = t.frame.Window(q.Enlarge(local, p.label))
		t.runs = hilbert.AppendRuns(t.runs[:0], w, t.order, p.base)
		for _, r := range t.runs {
			c.Scan(r.First, r.Last, test)
		}
	}
	return dst
}
