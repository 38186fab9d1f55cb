package history

import (
	"cmp"
	"math"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/knn"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/shape"
	"github.com/mmgrid/mmgrid/internal/model/sharding"
	"github.com/mmgrid/mmgrid/internal/oracle"
	"github.com/mmgrid/mmgrid/internal/oracle/draw"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
)

// A model does the same to a core and to the oracle, and compares their answers.
type model struct {
	*draw.Scene
	t     *testing.T
	cfg   Config
	core  *Core
	world *oracle.World
	ids   []geo.ID
	// sent is every report so far, the forgotten ones too.
	sent    []geo.Report
	arrival geo.Time
}

func newModel(t *testing.T, scene *draw.Scene, cfg Config) *model {
	cfg.Space = must(fixed.NewSpace(scene.Space))
	m := &model{Scene: scene, t: t, cfg: cfg, core: NewCore(cfg), world: oracle.New(scene.Space)}
	t.Cleanup(func() {
		if m.core.Close(); m.core.Memory() != 0 {
			t.Errorf("%d bytes are left after Close", m.core.Memory())
		}
	})
	return m
}

// must is for calls that no test gives a reason to fail.
func must[T any](v T, err error) T {
	succeed(err)
	return v
}

func succeed(err error) {
	if err != nil {
		panic(err)
	}
}

func pick[T any](s *draw.Scene, choices ...T) T { return choices[s.IntN(len(choices))] }

// put appends each row to its shard.
func put(c *Core, arrival geo.Time, rows ...fixed.Row) {
	parts := make([][]fixed.Row, c.cfg.Shards)
	for _, r := range rows {
		shard := sharding.Of(r.ID, len(parts))
		parts[shard] = append(parts[shard], r)
	}
	for shard, rows := range parts {
		c.Append(shard, rows, arrival)
	}
}

func (m *model) update(reports ...geo.Report) {
	rows := make([]fixed.Row, len(reports))
	for i := range reports {
		succeed(m.cfg.Space.Pack(&rows[i], &reports[i]))
	}
	put(m.core, m.arrival, rows...)
	m.world.Update(reports...)
	m.sent = append(m.sent, reports...)
}

func (m *model) remove(id geo.ID, t geo.Time) {
	if len(must(m.core.Unused([]geo.ID{id}))) == 0 {
		put(m.core, m.arrival, fixed.Tombstone(id, t))
	}
	m.world.Remove(id, t)
}

func (m *model) forget(id geo.ID, from, to geo.Time) {
	succeed(m.core.Forget(id, from, to))
	m.world.Forget(id, from, to)
}

// spill has each segment read from a copy, as if from a file.
func (m *model) spill() {
	sealed := m.core.Sealed()
	defer sealed.Release()
	for _, s := range sealed.Segments {
		image := slices.Clone(s.Image)
		succeed(m.core.Replace(s.Serial, "copy", image, func() { clear(image) }))
	}
}

// reopen replaces the core with one restored from it, with other shards.
func (m *model) reopen() {
	old := m.core
	defer old.Close()
	sealed := must(old.Cut().Wait())
	defer sealed.Release()
	m.cfg.Shards = 1 + m.IntN(4)
	m.core = NewCore(m.cfg)
	for _, s := range sealed.Segments {
		s.Image, s.File = slices.Clone(s.Image), "copy"
		succeed(m.core.Restore(s, func() { clear(s.Image) }))
	}
}

// instant returns the time of a report, or the millisecond before or after.
func (m *model) instant() geo.Time {
	return min(max(pick(m.Scene, m.sent...).Time+geo.Time(m.IntN(3)-1), geo.MinTime), geo.MaxTime)
}

func (m *model) interval() (from, to geo.Time) {
	from, to = m.instant(), m.instant()
	switch m.IntN(12) {
	case 0:
		return math.MinInt64, math.MaxInt64
	case 1:
		return math.MinInt64, pick(m.Scene, to, math.MinInt64)
	case 2:
		return pick(m.Scene, from, math.MaxInt64), math.MaxInt64
	case 3:
		return from, from
	}
	return min(from, to), max(from, to)
}

// filtered returns a random filter, and the view with the same filter.
func (m *model) filtered(v oracle.View) (*query.Filter, oracle.View) {
	f := &query.Filter{}
	if m.IntN(4) > 0 {
		region := m.Region()
		f.Area, v = must(shape.Prepare(m.cfg.Space, region)), v.In(region)
	}
	if m.IntN(4) == 0 {
		share := m.Float64()
		f.IDs = slices.DeleteFunc(slices.Clone(m.ids), func(geo.ID) bool { return m.Float64() > share })
		slices.Sort(f.IDs)
		v = v.Of(f.IDs...)
	}
	if m.IntN(4) == 0 {
		f.Keep = func(id geo.ID) bool { return id%3 > 0 }
		v = v.Of(slices.DeleteFunc(slices.Clone(m.ids), func(id geo.ID) bool { return !f.Keep(id) })...)
	}
	return f, v
}

func same[T comparable](t *testing.T, what string, got, want []T) {
	t.Helper()
	if slices.Equal(got, want) {
		return
	}
	i := 0
	for i < min(len(got), len(want)) && got[i] == want[i] {
		i++
	}
	t.Fatalf("%s: got %d, want %d; from number %d on\n got %v\nwant %v",
		what, len(got), len(want), i, got[i:min(i+3, len(got))], want[i:min(i+3, len(want))])
}

func (m *model) sameReports(what string, rows []fixed.Row, want []geo.Report) {
	m.t.Helper()
	slices.SortStableFunc(rows, func(a, b fixed.Row) int { return cmp.Compare(a.ID, b.ID) })
	got := make([]geo.Report, len(rows))
	for i, r := range rows {
		got[i] = m.cfg.Space.Report(r)
	}
	same(m.t, what, got, want)
}

func (m *model) k() int { return pick(m.Scene, 1, 3, 10, 200) }

func (m *model) sameNearest(what string, v oracle.View, k int, ask func(*fixed.Ruler, *knn.TopK) error) {
	m.t.Helper()
	p := m.Point()
	ruler, best := m.cfg.Space.Ruler(p), knn.NewTopK(k, nil)
	succeed(ask(&ruler, best))
	var got []oracle.Neighbor
	for _, n := range best.AppendTo(nil) {
		got = append(got, oracle.Neighbor(n))
	}
	same(m.t, what, got, v.Nearest(p, k))
}

func allRows(c *Core, from, to geo.Time, f *query.Filter) (all []fixed.Row) {
	for rows, err := range c.Rows(from, to, f) {
		all = append(all, must(rows, err)...)
	}
	return all
}

func (m *model) askDuring(from, to geo.Time) {
	m.t.Helper()
	f, v := m.filtered(m.world.During(from, to))
	reports, ids := v.Reports(), must(m.core.IDs(nil, from, to, f))
	slices.Sort(ids)
	same(m.t, "IDs", ids, v.IDs())
	same(m.t, "Count", []int{must(m.core.Count(from, to, f))}, []int{len(ids)})
	m.sameReports("Rows", allRows(m.core, from, to, f), reports)
	m.sameNearest("Nearest", v, m.k(), func(r *fixed.Ruler, b *knn.TopK) error { return m.core.Nearest(from, to, f, r, b) })

	var rows []fixed.Row
	tracks := must(m.core.Tracks(from, to, f))
	for part := range tracks.Parts() {
		succeed(tracks.Read(part, func(one []fixed.Row) bool {
			if _, matches := slices.BinarySearch(ids, one[0].ID); matches {
				rows = append(rows, slices.DeleteFunc(one, fixed.Row.IsTombstone)...)
			}
			return true
		}))
	}
	m.sameReports("Tracks", rows, m.world.During(from, to).Of(ids...).Reports())
}

func (m *model) askAt(t geo.Time) {
	m.t.Helper()
	notBefore, v := geo.Time(math.MinInt64), m.world.At(t)
	if m.IntN(2) == 0 {
		age := pick(m.Scene, 0, time.Millisecond, 30*time.Second, time.Hour)
		notBefore, v = t.Add(-age), v.MaxAge(age)
	}
	f, v := m.filtered(v)
	m.sameReports("At", must(m.core.At(nil, notBefore, t, f)), v.Reports())
	m.sameNearest("NearestAt", v, m.k(), func(r *fixed.Ruler, b *knn.TopK) error { return m.core.NearestAt(notBefore, t, f, r, b) })
}

// askState compares an object's state with that after each of its rows in turn.
func (m *model) askState(id geo.ID) {
	m.t.Helper()
	want, known := fixed.Unheard(id), false
	tracks := must(m.core.Tracks(track.Always.From, track.Always.To, &query.Filter{IDs: []geo.ID{id}}))
	succeed(tracks.Read(0, func(rows []fixed.Row) bool {
		for _, r := range rows {
			want, known = want.After(r), true
		}
		return true
	}))
	if got, found, err := m.core.State(id); err != nil || found != known || found && got != want {
		m.t.Fatalf("State = %v, %v, %v; want %v, %v", got, found, err, want, known)
	}
}

func (m *model) ask() {
	m.t.Helper()
	m.askDuring(m.interval())
	m.askPruned(m.interval())
	m.askAt(m.instant())
	m.askState(pick(m.Scene, m.ids...))
}

// barrierOn returns the Barrier of writers who all hold one lock.
func barrierOn(l sync.Locker) func() {
	return func() {
		l.Lock()
		defer l.Unlock()
	}
}
