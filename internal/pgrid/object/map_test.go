package object

import (
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"
	"unsafe"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/oracle/await"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

func TestARecordHasItsSize(t *testing.T) {
	if size := unsafe.Sizeof(Record{}); size != recordSize {
		t.Errorf("a record has %d bytes", size)
	}
}

func newMap(t *testing.T) (*Map, *Pool) {
	m, pool := new(Map), &Pool{Node: -1, Arrivals: true}
	m.Init(pool)
	t.Cleanup(func() {
		if m.Free(); pool.Bytes() != 0 {
			t.Errorf("the pool still counts %d bytes", pool.Bytes())
		}
	})
	return m, pool
}

func free(old *Table) {
	if old != nil {
		old.Free()
	}
}

// apply is what the grid does with an entry.
func apply(m *Map, r Ref, row fixed.Row) {
	if r.Begin(); row.Time > r.Time() && !row.IsTombstone() {
		r.Advance(&row)
		return
	}
	state := r.State().After(row)
	m.Set(r, &state)
}

// near returns an entry whose distance from a state, in space and in time, has any
// number of bits.
func near(random *rand.Rand, s fixed.State) fixed.Row {
	step := func() uint32 { return uint32(int32(random.Uint32()) >> random.IntN(32)) }
	row := fixed.Row{ID: s.Row.ID, Pos: fixed.At(s.Row.Pos.X()+step(), s.Row.Pos.Y()+step())}
	row.Time = s.Row.Time + geo.Time(random.Int64()>>(10+random.IntN(54)))*geo.Time(min(random.IntN(8)-1, 1))
	row.Time = min(max(row.Time, geo.MinTime), geo.MaxTime)
	if row.Vel = fixed.VelOf(uint16(random.IntN(18_903)), uint16(random.IntN(3601))); random.IntN(10) == 0 || row.IsTombstone() {
		return fixed.Tombstone(row.ID, row.Time)
	}
	return row
}

func TestAMapKeepsEveryStateExactlyAsItGrowsAndShrinks(t *testing.T) {
	const steps = 200_000
	m, pool := newMap(t)
	random, want := seeded.Rand(1, 1), map[geo.ID]fixed.State{}
	for i := range steps {
		id := geo.ID(random.IntN(10+min(i, steps/2)/8)) << 32
		r := m.Find(id)
		state, has := want[id]
		if got, _ := m.Read(id, &query.Filter{}); has != m.Holds(r, id) || has && (got != state || *r.Arrival() != geo.Time(id)) {
			t.Fatalf("step %d: found %+v, want %+v, %v", i, got, state, has)
		}
		switch shrinking := i > steps/2; {
		case has && (shrinking || random.IntN(8) == 0):
			free(m.Drop(r))
			delete(want, id)
		case has:
			row := near(random, state)
			apply(m, r, row)
			want[id] = state.After(row)
		case !shrinking:
			r, old := m.Add(id)
			free(old)
			*r.Arrival(), want[id] = geo.Time(id), fixed.Unheard(id)
		}
		if load := float64(len(want)) / float64(m.Table().Slots()); m.Len() != len(want) || len(want) > 100 && load < leastLoad {
			t.Fatalf("step %d: %d of %d objects, at a load of %v", i, m.Len(), len(want), load)
		}
	}
	if pool.Bytes() > 300<<10 {
		t.Errorf("%d objects are left in %d bytes", len(want), pool.Bytes())
	}
}

// Each write comes in the middle of a read, and leaves the record's stamp as it was.
func TestAReaderNoticesWhatTheStampCannotShow(t *testing.T) {
	moved := fixed.Row{ID: 1, Time: 5, Pos: fixed.At(2, 2)}
	var retired []*Table
	add := func(m *Map, row fixed.Row) {
		r, old := m.Add(row.ID)
		retired = append(retired, old)
		apply(m, r, row)
	}
	for name, write := range map[string]func(m *Map){
		"a report of the same time": func(m *Map) { apply(m, m.Find(1), moved) },
		"a drop and a return":       func(m *Map) { m.Drop(m.Find(1)); add(m, moved) },
		"a rehash": func(m *Map) {
			retired = append(retired, m.rehash(1))
			r := m.Find(1)
			r.Begin()
			r.Advance(&fixed.Row{ID: 1, Time: 6, Pos: moved.Pos})
		},
	} {
		m, _ := newMap(t)
		add(m, fixed.Row{ID: 1, Time: 5, Pos: fixed.At(1, 1)})
		once := sync.OnceFunc(func() { write(m) })
		if got, _ := m.Read(1, &query.Filter{Keep: func(geo.ID) bool { once(); return true }}); got.Row.Pos != moved.Pos {
			t.Errorf("after %s, read %+v", name, got)
		}
	}
	for _, old := range retired {
		free(old)
	}
}

func TestReadersSeeOnlyWholeStates(t *testing.T) {
	await.Watchdog(t, "readers get through")
	const residents = 4
	m, _ := newMap(t)
	rowOf := func(id geo.ID, n uint32) fixed.Row { // Times tie, and steps alternate between near and far.
		return fixed.Row{ID: id, Time: geo.Time(n / 3), Pos: fixed.At(n, n<<28|uint32(id)), Vel: fixed.VelOf(uint16(n%1000), 0)}
	}
	var retired []*Table
	put := func(id geo.ID, n uint32) {
		r := m.Find(id)
		if r.Record == nil {
			var old *Table
			r, old = m.Add(id)
			retired = append(retired, old)
		}
		apply(m, r, rowOf(id, n))
	}
	for id := range geo.ID(residents) {
		put(id, 0)
	}
	var reads atomic.Int64
	var done atomic.Bool
	var readers sync.WaitGroup
	for range 2 {
		readers.Go(func() {
			for id := geo.ID(0); !done.Load(); id = (id + 1) % residents {
				s, present := m.Read(id, &query.Filter{})
				if before := rowOf(id, s.PrevPos.X()); !present || s.Row != rowOf(id, s.Row.Pos.X()) ||
					s.PrevPos != fixed.Nowhere && (s.PrevPos != before.Pos || s.PrevTime != before.Time) {
					t.Errorf("read %+v", s)
					done.Store(true)
				}
				reads.Add(1)
			}
		})
	}
	for n := uint32(1); (n < 50_000 || reads.Load() < 50_000) && !done.Load(); n++ {
		put(geo.ID(n%residents), n)
		if guest := geo.ID(residents + n%200); n > 50_000 {
			continue
		} else if r := m.Find(guest); r.Record == nil {
			put(guest, n)
		} else {
			retired = append(retired, m.Drop(r))
		}
	}
	done.Store(true)
	readers.Wait()
	for _, old := range retired {
		free(old)
	}
}
