package engine

import (
	"cmp"
	"errors"
	"iter"
	"slices"
	"sync"
	"unique"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/feature/values"
	"github.com/mmgrid/mmgrid/internal/model/condition"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
)

// Where keeps the positions at which a condition is true. It sees the newest values on Now
// and the predictions, those in force at the view's time on At, and those in force at each
// position's time on During. It applies inside the search, so the k nearest are the k nearest
// of those.
//
// A query never sees half of an [Engine.Set], or a report without the values that came with it.
func (v View) Where(c Condition) View {
	if !c.IsZero() {
		v.where = v.where.And(c)
		v.fail(v.where.Err())
	}
	return v
}

// filterByCondition has the indexes test the view's condition.
func (q *execution) filterByCondition(v *View) {
	q.where.Reset(q.engine.values, v.where.compiled())
	if q.filter.Where = &q.where; !v.seesNewestValues() {
		q.where.NoteStart()
	}
}

func (v *View) seesNewestValues() bool {
	switch v.source.(type) {
	case present, prediction:
		return true
	}
	return false
}

// newestValues is a time at which the newest values are in force, and that no view has.
const newestValues = geo.MaxTime + 2

// valueTime returns the time whose values the view sees for a position at t.
func (v *View) valueTime(t geo.Time) geo.Time {
	switch {
	case v.seesNewestValues():
		return newestValues
	case v.from == v.to:
		return clampTime(v.to)
	}
	return clampTime(t)
}

// listMatches takes a query of the present from the objects that match its condition, if
// listing those costs less than a search by place. k is 0 unless it is for neighbours.
func (q *execution) listMatches(k int) {
	if q.filter.Where == nil || q.filter.IDs != nil {
		return
	}
	// Costs are in tests of one candidate.
	const keyScan, recordScan, listed = 1.0 / 2000, 1.0 / 10, 3
	objects, share, passing := float64(q.engine.grid.RoughLen()), q.where.Share(), 1.0
	if q.where.ReadsVelocity() {
		passing = q.engine.grid.VelocityShare(q.where.Predicate.AllowsVelocity)
	}
	byValues, byVelocity, searching := objects*(keyScan+listed*share), objects*(recordScan+listed*passing), objects
	if k > 0 {
		searching = min(searching, (2*float64(k)+2)/(share*passing))
	}
	if passing < rarePassing {
		searching = objects
	}
	listing := min(byValues, byVelocity)
	if listing < searching && q.filter.Area != nil {
		inArea, _ := q.engine.grid.Count(&query.Filter{Area: q.filter.Area, Asker: q}, geo.MinTime) // The search will fail too.
		searching = min(searching, float64(inArea))
	}
	switch {
	case listing >= searching:
	case byValues <= byVelocity:
		q.list(int(searching))
	default:
		var ok bool
		if q.listed, ok = q.engine.grid.ListByVelocity(slices.Grow(q.listed, 1), q.where.Predicate.AllowsVelocity, int(searching), q.stopped); ok {
			q.filter.IDs = q.listed
		}
	}
}

// rarePassing is the share of a sample in which nothing passes. A search may then never end early.
const rarePassing = 1e-4

// listFewMatches is listMatches for a search whose cost is not known.
func (q *execution) listFewMatches() {
	if q.filter.Where != nil && q.filter.IDs == nil && q.where.Share()*float64(q.engine.grid.RoughLen()) < rareTag {
		q.list(4 * rareTag)
	}
}

func (q *execution) list(limit int) {
	var ok bool
	if q.listed, ok = q.where.List(slices.Grow(q.listed[:0], 1), limit, q.stopped); ok {
		q.filter.IDs = q.listed
	}
}

// A Row is a report and some of the values in force for it.
type Row struct {
	geo.Report
	// Values has one for each name that was asked for, which may be null. The next row reuses it.
	Values []geo.Value
}

// Select is [View.Reports] with the values of some attributes, as [View.Where] sees them. A
// report and its values are whole. The names "speed" and "heading" give the report's own.
func (v View) Select(names ...string) iter.Seq2[Row, error] {
	names = slices.Clone(names)
	interned, err := intern(names)
	v.fail(err)
	return stream(v, func(q *execution, yield func(Row) bool) (failure error) {
		q.where.Reset(q.engine.values, v.where.compiled())
		q.where.NoteStart()
		s := selection{View: &v, q: q, timeline: q.where.NewTimeline(interned...)}
		defer s.timeline.Release()
		var row Row
		err := v.source.reports(q, oneByOne(func(r geo.Report) bool {
			var matches bool
			if matches, failure = s.load(&r); !matches || failure != nil {
				return failure == nil
			}
			row.Report, row.Values = r, s.timeline.AppendValues(row.Values[:0], v.valueTime(r.Time))
			for i, name := range names {
				if name == condition.Speed && r.Velocity.HasSpeed {
					row.Values[i] = geo.Number(name, r.Velocity.Speed)
				} else if name == condition.Heading && r.Velocity.HasHeading {
					row.Values[i] = geo.Number(name, r.Velocity.Heading)
				}
			}
			return yield(row)
		}))
		return cmp.Or(failure, err)
	})
}

func intern(names []string) ([]values.Name, error) {
	interned := make([]values.Name, len(names))
	for i, name := range names {
		if err := condition.CheckName(name); err != nil {
			return nil, invalid(err)
		}
		interned[i] = unique.Make(name)
	}
	return interned, nil
}

// A selection finds the values of a query's reports.
type selection struct {
	*View
	q        *execution
	timeline *values.Timeline
	loaded   geo.ID
	isLoaded bool
}

// load has the timeline hold the values of a report. If the object has been written since the
// query's start, it takes the report again, and reports whether that still matches.
func (s *selection) load(r *geo.Report) (matches bool, err error) {
	t, tl, q := s.valueTime(r.Time), s.timeline, s.q
	switch s.source.(type) {
	case present, instant:
		var row fixed.Row
		_ = q.engine.space.Pack(&row, r) // It has been stored.
		if err := tl.Settle(&row, t); err != nil || !tl.IsWritten() {
			return true, err
		} else if row.IsTombstone() {
			return false, nil
		}
		*r = q.engine.space.Report(row)
		return row.Time >= q.since && q.filter.Holds(row.Pos) && q.filter.Keeps(row.ID) && tl.Holds(t, row.Vel), nil
	case prediction:
		if err := tl.Load(r.ID, t, t); err != nil || !tl.IsWritten() {
			return true, err
		}
		err = tl.Around(r.ID, func() error {
			matches = false
			for again, err := range s.Of(r.ID).Reports() {
				*r, matches = again, err == nil
				return err
			}
			return nil
		})
		return matches, err
	case during:
		return s.loadInTrack(r, t)
	}
	if !s.isLoaded || s.loaded != r.ID {
		s.loaded, s.isLoaded, err = r.ID, true, tl.Load(r.ID, t, q.to)
	}
	return true, err
}

// loadInTrack is load for During, which gives each object's reports together.
func (s *selection) loadInTrack(r *geo.Report, t geo.Time) (matches bool, err error) {
	tl, q := s.timeline, s.q
	if !s.isLoaded || s.loaded != r.ID {
		s.loaded, s.isLoaded, err = r.ID, true, tl.LoadTrack(r.ID, t, q.to)
	}
	if err != nil || !tl.IsWritten() {
		return true, err
	}
	var row fixed.Row
	_ = q.engine.space.Pack(&row, r) // It has been stored.
	if tl.Refresh(&row); row.IsTombstone() {
		return false, nil
	}
	*r = q.engine.space.Report(row)
	return tl.Holds(t, row.Vel), nil
}

// Values appends one value for each name, which may be null: those that the view sees for a
// position of the object at t. It ignores the view's filters. After an error it returns dst
// as it was.
func (v View) Values(dst []geo.Value, id geo.ID, t geo.Time, names ...string) ([]geo.Value, error) {
	interned, err := intern(names)
	if err = cmp.Or(v.check(), err); err != nil {
		return dst, err
	}
	q := values.Query{Store: v.engine.values, Predicate: values.Always}
	tl := q.NewTimeline(interned...)
	defer tl.Release()
	t = v.valueTime(t)
	if err := tl.Load(id, t, t); err != nil {
		return dst, cmp.Or(v.check(), public(err))
	}
	return tl.AppendValues(dst, t), nil
}

// Changes yields how the objects' values changed within the interval of During, nulls
// included. On any other view it yields the values in force, each with the time since when it
// has been. Each object's changes come together, by time and then by name, and [Engine.Set]
// can rebuild the values from them. An error comes last.
//
// It covers objects that have no report too. Of and Tagged apply; a region, a condition or an
// age is an error.
func (v View) Changes() iter.Seq2[geo.Change, error] {
	if v.area != nil || v.pending != nil || !v.where.IsZero() || v.limited {
		v.fail(invalid(errors.New("a change of values has no position; choose its objects with Of or Tagged")))
	}
	return stream(v, func(q *execution, yield func(geo.Change) bool) (err error) {
		var changes []geo.Change
		ids := q.filter.IDs
		for shard := range q.engine.shards {
			if q.filter.IDs == nil {
				ids = q.engine.values.AppendIDs(ids[:0], shard)
			} else if shard > 0 {
				break
			}
			for _, id := range ids {
				if !q.filter.Keeps(id) {
					continue
				}
				if changes, err = v.appendChanges(changes[:0], q, id); err != nil || q.stopped() {
					return err
				}
				if slices.ContainsFunc(changes, func(c geo.Change) bool { return !yield(c) }) {
					return nil
				}
			}
		}
		return nil
	})
}

func (v *View) appendChanges(dst []geo.Change, q *execution, id geo.ID) ([]geo.Change, error) {
	// The value before an interval tells whether its first is a change, and only all history
	// tells where the repeats of a value in force began.
	from, to := geo.MinTime-1, v.valueTime(q.to)
	if v.isInterval() {
		from = q.from - 1
	}
	q.where.Reset(q.engine.values, values.Always)
	tl := q.where.NewTimeline()
	defer tl.Release()
	if err := tl.LoadAll(id, from, to); err != nil {
		return dst, err
	}
	all := tl.AppendChanges(dst, id, from, to)
	for i, c := range all {
		isLast := i+1 == len(all) || all[i+1].Value.Name != c.Value.Name
		if c.Time > from && (v.isInterval() || isLast && c.Value.Kind != geo.KindNull) {
			dst = append(dst, c)
		}
	}
	slices.SortStableFunc(dst, func(a, b geo.Change) int { return cmp.Compare(a.Time, b.Time) })
	return dst, nil
}

// A noteTest tests a view's condition for notes, which have the velocity of their object's
// newest report by the time of the values.
type noteTest struct {
	*View
	q *execution

	mu  sync.Mutex
	err error
}

func (n *noteTest) holds(id geo.ID, noted geo.Time) bool {
	var row fixed.Row
	t := n.valueTime(noted)
	tl, err := n.q.where.Timeline(id, t, t)
	if err == nil {
		defer tl.Release()
	}
	if err == nil && n.q.where.ReadsVelocity() {
		row, err = valueHost{n.engine}.Newest(id, t)
	}
	if err != nil {
		n.mu.Lock()
		defer n.mu.Unlock()
		n.err = err
	}
	return err == nil && tl.Holds(t, row.Vel)
}
