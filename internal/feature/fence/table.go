package fence

import (
	"github.com/mmgrid/mmgrid/internal/feature/zone"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/shape"
)

// A table indexes fences by name and by place.
type table struct {
	index       *zone.Index
	numbers     map[string]uint32
	fences      []*Fence // by number
	names       []string // by number; saves each event a cache miss on its fence
	tagged      int      // fences that have tags or a condition
	conditional int      // those that have a condition
	vertices    int
	stored      int   // bytes
	bytes       int64 // that the fences hold
	removed     int   // fences, each of which has left some garbage behind
}

func newTable(space *fixed.Space) *table {
	return &table{index: zone.NewIndex(space), numbers: map[string]uint32{}}
}

// find returns the fence of that name, or nil.
func (t *table) find(name string) *Fence {
	if n, known := t.numbers[name]; known {
		return t.fences[n]
	}
	return nil
}

func (t *table) add(f *Fence) {
	n := t.index.Add(f.zone)
	if int(n) == len(t.fences) {
		t.fences, t.names = append(t.fences, nil), append(t.names, "")
	}
	t.numbers[f.Name], t.fences[n], t.names[n] = n, f, f.Name
	t.count(f, +1)
}

// apply makes the swaps in place.
func (t *table) apply(swaps []swap) {
	var gone []uint32
	for _, w := range swaps {
		if f := w.before; f != nil {
			n := t.numbers[f.Name]
			delete(t.numbers, f.Name)
			gone, t.fences[n], t.names[n] = append(gone, n), nil, ""
			t.count(f, -1)
		}
	}
	t.index.Remove(gone...)
	t.removed += len(gone)
	for _, w := range swaps {
		if w.after != nil {
			t.add(w.after)
		}
	}
}

// count adds a fence to the totals, or with a sign of -1 takes it out.
func (t *table) count(f *Fence, sign int) {
	t.tagged += sign * min(len(f.Tags)+len(f.Where), 1)
	t.conditional += sign * min(len(f.Where), 1)
	t.vertices += sign * f.vertices
	t.stored += sign * len(f.stored)
	t.bytes += int64(sign) * f.memory()
}

func (t *table) memory() int64 {
	const perNumber = 40 // a slot of the map, which never shrinks, at its average load
	return t.bytes + t.index.Memory() + shape.SliceBytes(t.fences) + shape.SliceBytes(t.names) + perNumber*int64(len(t.fences))
}
