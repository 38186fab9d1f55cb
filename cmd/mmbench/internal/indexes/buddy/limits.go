package buddy

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/moving"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// A period counts the objects of one reference time. Once it has none, it takes no more.
type period struct {
	reference geo.Time
	objects   atomic.Int64
}

func (p *period) join() bool {
	for n := p.objects.Load(); n > 0; n = p.objects.Load() {
		if p.objects.CompareAndSwap(n, n+1) {
			return true
		}
	}
	return false
}

// A limit bounds the velocities in a period.
type limit struct {
	*period
	spread moving.Spread
}

// limits are the periods that have objects. The list is copied on write.
type limits struct {
	writing sync.Mutex
	list    atomic.Pointer[[]limit]
}

func (l *limits) load() []limit {
	if list := l.list.Load(); list != nil {
		return *list
	}
	return nil
}

// enter counts an object into a period, whose published limit holds its velocity from then on.
func (l *limits) enter(reference geo.Time, velocity moving.Spread) *period {
	for _, m := range l.load() {
		if m.reference == reference && m.spread.With(velocity) == m.spread && m.join() {
			return m.period
		}
	}
	l.writing.Lock()
	defer l.writing.Unlock()
	list := slices.Clone(l.load())
	i := slices.IndexFunc(list, func(m limit) bool { return m.reference == reference && m.join() })
	if i < 0 {
		i, list = len(list), append(list, limit{period: &period{reference: reference}})
		list[i].objects.Store(1)
	}
	list[i].spread = list[i].spread.With(velocity)
	l.list.Store(&list)
	return list[i].period
}

func (l *limits) leave(p *period) {
	if p.objects.Add(-1) == 0 {
		l.writing.Lock()
		defer l.writing.Unlock()
		l.list.Store(new(slices.DeleteFunc(slices.Clone(l.load()), func(m limit) bool { return m.period == p })))
	}
}

// window returns where the matches of a query are at their reference times.
func (l *limits) window(q *moving.Query) fixed.Rect {
	window := q.Rect
	for _, m := range l.load() {
		window = window.Union(q.Enlarge(m.spread, m.reference))
	}
	return window
}
