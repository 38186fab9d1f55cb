package grid

import (
	"sync"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pgrid/cell"
	"github.com/mmgrid/mmgrid/internal/pgrid/object"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
)

// A shard is the writer's side of some of the objects.
type shard struct {
	core    *Core
	index   int
	objects *object.Table

	// What readers are shown of the fields below.
	shownPresent, shownLive, shownRecords atomic.Int64
	shownBytes, shownForecast             atomic.Int64

	mu         sync.Mutex // guards all that follows
	present    int
	unseen     int // updates since unlock last looked for work
	migrations [2]migration
	forecasts  offheap.Column[cell.Slot] // by record number, while there is a forecast
	limbo      limbo
	steps      *[]fixed.Step // where the running call wants them, if it does

	// Room for one stage.
	groups  [groupsInFlight]group
	lookup  object.Lookup
	moves   []move
	changed []object.Ref
	lines   []uintptr
}

func newShard(c *Core, index, node int, first *layout) *shard {
	s := &shard{core: c, index: index, objects: object.NewTable(node)}
	s.migrations[presentIndex].from = first
	s.forecasts.Node = node
	return s
}

// endStage does the work that a stage of updates leaves behind.
func (s *shard) endStage(updates int) {
	if len(s.changed) > 0 {
		s.reforecast(s.changed, false)
		s.changed = s.changed[:0]
	}
	if old := s.objects.Grow(); old != nil {
		s.limbo.filling.indexes = append(s.limbo.filling.indexes, old)
	}
	for kind := range s.migrations {
		f := &s.migrations[kind]
		f.updates += updates
		if f.to != nil {
			s.sweep(indexKind(kind), sweepRate*updates)
		}
	}
	if s.limbo.len() > min(s.present/64, swapsPerStamp) {
		s.reclaim()
	}
	s.unseen += updates
}

// unlock ends a write, and calls the rebuilders if there is work for them. Single
// updates that leave the count of objects alone share that look.
func (s *shard) unlock() {
	const mostUnseen = 16
	if s.unseen >= mostUnseen || int64(s.present) != s.shownPresent.Load() || int64(s.objects.Live()) != s.shownLive.Load() {
		s.unseen = 0
		s.show()
		if s.migrations[presentIndex].isDue(s) || s.limbo.len() > mostReclaimed {
			s.core.present.wake()
		}
		if s.migrations[forecastIndex].isDue(s) {
			s.core.forecast.wake()
		}
	}
	s.steps = nil
	s.mu.Unlock()
}

func (s *shard) show() {
	var forecast int64
	if s.migrations[forecastIndex].isOn() {
		forecast = 8 * int64(s.objects.Len())
	}
	show(&s.shownPresent, int64(s.present))
	show(&s.shownLive, int64(s.objects.Live()))
	show(&s.shownRecords, int64(s.objects.Len()))
	show(&s.shownBytes, s.objects.Bytes())
	show(&s.shownForecast, forecast)
}

// show stores only a change, so that readers keep the cache line.
func show(shown *atomic.Int64, n int64) {
	if shown.Load() != n {
		shown.Store(n)
	}
}

// free waits for the shard's writer, the last since the core is closed.
func (s *shard) free() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.limbo.filling.empty(s.objects)
	s.limbo.waiting.empty(s.objects)
	s.objects.Free()
	s.forecasts.Free()
	s.shownBytes.Store(0)
	s.shownForecast.Store(0)
}
