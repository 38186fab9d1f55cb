package run

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/sharding"
	"github.com/mmgrid/mmgrid/internal/pastis/boxtree"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
)

func newView(t *testing.T, cfg Config) *View {
	cfg.Bounds, cfg.Arrivals, cfg.Pool = fixed.Earth.All(), geo.MaxTime, NewPool(1<<20)
	cfg.WantedByPlace, cfg.WantedByObject = func() {}, func() {}
	v := &View{Run: New(&cfg, cfg.FragmentRows<<10)}
	t.Cleanup(func() {
		v.Free()
		if cfg.Pool.Close(); cfg.Pool.Memory() != 0 {
			t.Errorf("%d bytes are left", cfg.Pool.Memory())
		}
	})
	return v
}

func (v *View) add(row fixed.Row) {
	v.Accepts(0)
	v.Append(sharding.Of(row.ID, v.cfg.Shards), []fixed.Row{row}, 0)
}

func (v *View) indexed() *View {
	v.Sign(func() {})
	v.CatchUp(func() {}, func(x *Index) bool { v = v.With(x); return true })
	return v
}

func (v *View) within(box boxtree.Box) []geo.ID {
	w := &boxtree.Window{Box: box}
	hits, _ := v.Cells(nil, w)
	var ids []geo.ID
	for some := range slices.Chunk(hits, 7) {
		ids, _ = v.IDs(ids, w, some)
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

// A world is a run, and its visible rows in a plain list.
type world struct {
	*rand.Rand
	t               *testing.T
	view            *View
	rows            []fixed.Row
	objects, spread int
	now             geo.Time
}

// send adds rows round a new centre, so that the tiling of the earlier ones does not suit them.
func (w *world) send(n int) {
	x, y := w.Uint32N(1e9), w.Uint32N(1e8)
	for range n {
		w.now += geo.Time(w.IntN(3))
		row := fixed.Row{ID: geo.ID(w.IntN(w.objects)), Time: w.now, Pos: fixed.At(x+uint32(w.IntN(w.spread)), y+uint32(w.IntN(w.spread)))}
		switch w.IntN(200) {
		case 0:
			row.Time = geo.Time(w.Int64N(int64(w.now) + 1))
		case 1:
			row.Pos = fixed.Nowhere
		}
		w.view.add(row)
		w.rows = append(w.rows, row)
	}
}

func (w *world) row() fixed.Row { return w.rows[w.IntN(len(w.rows))] }

func (w *world) forget() {
	row := w.row()
	t := RangeTombstone{ID: row.ID, From: row.Time, To: geo.MaxTime, Tombstones: w.IntN(2) == 0}
	w.view = w.view.Without(t)
	w.rows = slices.DeleteFunc(w.rows, func(r fixed.Row) bool { return r.ID == t.ID && t.Hides(r) })
	w.send(1)
}

// askByPlace tries a box whose edges are on reports, or one step short of them.
func (w *world) askByPlace() {
	box := boxtree.Empty
	for range 1 + w.IntN(3) {
		if r := w.row(); !r.IsTombstone() {
			box.Add(r.Time, r.Pos)
		}
	}
	if !box.HasPlace() {
		return
	} else if box.West+1 < box.East && box.South+1 < box.North {
		box.West, box.South, box.East, box.North = box.West+w.Uint32N(2), box.South+w.Uint32N(2), box.East-w.Uint32N(2), box.North-w.Uint32N(2)
	}
	var want []geo.ID
	for _, r := range w.rows {
		if box.Contains(r.Time) && box.Rect().Contains(r.Pos) {
			want = append(want, r.ID)
		}
	}
	slices.Sort(want)
	if got := w.view.within(box); !slices.Equal(got, slices.Compact(want)) {
		w.t.Fatalf("%+v holds %d objects, not %d", box, len(got), len(slices.Compact(want)))
	}
}

func (w *world) askByObject() {
	span, numbers := track.Instant(w.row().Time).Union(track.Instant(w.row().Time)), map[geo.ID]int{}
	var ids []geo.ID
	for range 1 << w.IntN(10) {
		if id := w.row().ID; numbers[id] == 0 {
			ids = append(ids, id)
			numbers[id] = len(ids)
		}
	}
	var want []fixed.Row
	newest := slices.Repeat([]fixed.Row{{Time: track.Never}}, len(ids))
	found := slices.Clone(newest)
	for _, r := range w.rows {
		if n := numbers[r.ID] - 1; n >= 0 && span.Contains(r.Time) {
			if want = append(want, r); r.Time >= newest[n].Time {
				newest[n] = r
			}
		}
	}
	got, _ := w.view.RowsOf(nil, ids, span)
	for _, rows := range [][]fixed.Row{got, want} {
		slices.SortStableFunc(rows, func(a, b fixed.Row) int { return cmp.Compare(a.ID, b.ID) })
	}
	if _ = w.view.Newest(found, ids, span); !slices.Equal(got, want) || !slices.Equal(found, newest) {
		w.t.Fatalf("%d objects have %d rows, want %d; newest right: %v", len(ids), len(got), len(want), slices.Equal(found, newest))
	}
}

func (w *world) askByPart() {
	part := track.Part{Bits: w.UintN(4)}
	part.Number = w.IntN(1 << part.Bits)
	want := slices.DeleteFunc(slices.Clone(w.rows), func(r fixed.Row) bool { return !part.Has(track.Key(r.ID)) })
	want = new(track.Sorter).Tracks(want, part)
	rows, _ := w.view.Rows(nil, part, track.Always)
	direct, ok := w.view.Tracks(new(track.Sorter), part)
	if !slices.Equal(new(track.Sorter).Tracks(rows, part), want) || ok && !slices.Equal(direct, want) {
		w.t.Fatalf("part %v has %d and %d rows, want %d", part, len(rows), len(direct), len(want))
	}
}

func TestAViewAnswersAsAListOfItsRowsWould(t *testing.T) {
	for seed := range uint64(12) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			w := &world{Rand: rand.New(rand.NewPCG(seed, 1)), t: t, objects: []int{3, 500, 1 << 30}[seed%3], spread: []int{4, 5e4, 1e7, 1e9}[seed%4]}
			shards := 1 + w.IntN(4)
			w.view = newView(t, Config{Shards: shards, Logs: shards << w.IntN(4), FragmentRows: 16 << w.IntN(8), PieceRows: 64 << w.IntN(4), Workers: 1 + w.IntN(4)})
			for round := range 8 {
				w.send(1 + w.IntN(8000))
				if round > 3 {
					w.forget()
				}
				if w.IntN(3) > 0 {
					w.view = w.view.indexed()
					w.send(w.IntN(100))
				}
				for range 20 {
					w.askByPlace()
				}
				w.askByObject()
				w.askByObject()
				w.askByPart()
			}
		})
	}
}

// The rows outgrow the small slabs, and the queries keep views from before many steps of the indexer.
func TestQueriesMissNoRowWhileARunIsWrittenAndIndexed(t *testing.T) {
	const rows = 300_000
	rowOf := func(i int64) fixed.Row {
		return fixed.Row{ID: geo.ID(i), Time: geo.Time(i), Pos: fixed.At(uint32(i*7919%1e6), uint32(i*104_729%1e6))}
	}
	var (
		current atomic.Pointer[View]
		written atomic.Int64
		all     sync.WaitGroup
	)
	first := newView(t, Config{Shards: 4, Logs: 4, FragmentRows: 256, PieceRows: 512, Workers: 2})
	current.Store(first)
	all.Go(func() {
		for i := range int64(rows) {
			first.add(rowOf(i))
			written.Store(i + 1)
		}
	})
	all.Go(func() {
		for written.Load() < rows {
			current.Store(current.Load().indexed())
			runtime.Gosched()
		}
	})
	for n := int64(0); n < rows && !t.Failed(); runtime.Gosched() {
		v := current.Load()
		if n = written.Load(); n == 0 {
			continue
		}
		for _, want := range []fixed.Row{rowOf(n - 1), rowOf(rand.Int64N(n))} {
			box := boxtree.Empty
			box.Add(want.Time, want.Pos)
			got, _ := v.RowsOf(nil, []geo.ID{want.ID}, track.Always)
			if ids := v.within(box); !slices.Equal(ids, []geo.ID{want.ID}) || !slices.Equal(got, []fixed.Row{want}) {
				t.Errorf("%v is found as %v and %v", want, ids, got)
			}
		}
	}
	all.Wait()
}

func TestLaterRunsReuseTheMemoryOfTheFirst(t *testing.T) {
	const rows = 20_000
	cfg := &Config{Shards: 1, Logs: 1, FragmentRows: 256, Arrivals: 1, Pool: NewPool(rows)}
	made := map[*slab]bool{}
	for range 10 {
		v := &View{Run: New(cfg, 0)}
		for id := range geo.ID(rows) {
			v.add(fixed.Row{ID: id})
		}
		for _, s := range *v.slabs.Load() {
			made[s] = true
		}
		v.Free()
	}
	if cfg.Pool.Close(); len(made) > 25 || cfg.Pool.Memory() != 0 {
		t.Errorf("%d slabs were made, and %d bytes are left", len(made), cfg.Pool.Memory())
	}
}
