package object

import (
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
)

// A Lookup is [Map.Read] in three steps, between which its caller can work on others while
// the cache lines come. It probes once. It follows the readers' protocol of map.go, only more
// slowly, and starts again with Read if a writer came between or its guess was wrong.
type Lookup struct {
	ID       geo.ID
	m        *Map
	revision uint64
	hash     Hash
	guess    Ref
}

// Start is the first step. It returns the lines that the second will read.
func (l *Lookup) Start(m *Map, id geo.ID) (tags, block uintptr) {
	l.ID, l.m, l.revision, l.hash = id, m, offheap.Load(&m.revision), HashOf(id)
	return m.Table().Home(l.hash)
}

// Guess is the second step. It returns the lines that the third will read.
func (l *Lookup) Guess() (first, last uintptr) {
	l.guess = l.m.Table().Guess(l.hash)
	return l.guess.Lines()
}

// begin returns the stamp of the guess, and whether that is the object's record and at rest.
func (l *Lookup) begin() (stamp int64, ok bool) {
	r := l.guess.Record
	if r == nil || offheap.Load(&r.id) != l.ID {
		return 0, false
	}
	stamp = offheap.Load(&r.stamp)
	return stamp, stamp&writing == 0 && stamp != vacant
}

func (l *Lookup) isUnchanged(stamp int64) bool {
	return offheap.Load(&l.guess.stamp) == stamp && offheap.Load(&l.m.revision) == l.revision
}

// State is a third step. It stores the state, and returns what else Read does.
func (l *Lookup) State(dst *fixed.State, f *query.Filter) (kept bool) {
	if stamp, ok := l.begin(); ok {
		*dst = l.guess.State()
		if kept = !dst.Row.IsTombstone() && f.KeepsNewest(l.ID, dst.Row.Vel); l.isUnchanged(stamp) {
			return kept
		}
	}
	*dst, kept = l.m.Read(l.ID, f)
	return kept
}

// Row is [Lookup.State] for the newest entry alone.
func (l *Lookup) Row(dst *fixed.Row, f *query.Filter) (kept bool) {
	if stamp, ok := l.begin(); ok {
		r := l.guess.Record
		dst.ID, dst.Time, dst.Pos, dst.Vel = l.ID, geo.Time(stamp>>flagBits), offheap.Load(&r.pos), unpackVel(offheap.Load(&r.place))
		if kept = dst.Pos != fixed.Nowhere && f.KeepsNewest(l.ID, dst.Vel); l.isUnchanged(stamp) {
			return kept
		}
	}
	state, kept := l.m.Read(l.ID, f)
	*dst = state.Row
	return kept
}
