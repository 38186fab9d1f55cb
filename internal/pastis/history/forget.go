package history

import (
	"cmp"
	"slices"
	"sort"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/sharding"
	"github.com/mmgrid/mmgrid/internal/pastis/run"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
)

// A RangeTombstone hides an object's reports of an interval in one run or segment, until
// that is rewritten without them. It applies only to rows that existed at the Forget, so
// it cannot hide one that arrives later.
type RangeTombstone = run.RangeTombstone

// rangeTombstones is a copy-on-write list, sorted by ID, that versions share.
type rangeTombstones []RangeTombstone

func inOrder(list []RangeTombstone) rangeTombstones {
	return slices.SortedStableFunc(slices.Values(list), func(a, b RangeTombstone) int { return cmp.Compare(a.ID, b.ID) })
}

// from returns the index of the first range tombstone whose ID is not below id.
func (ts rangeTombstones) from(id geo.ID) int {
	return sort.Search(len(ts), func(i int) bool { return ts[i].ID >= id })
}

func (ts rangeTombstones) with(e RangeTombstone) rangeTombstones {
	i := ts.from(e.ID)
	return slices.Concat(ts[:i], rangeTombstones{e}, ts[i:])
}

func (ts rangeTombstones) of(id geo.ID) rangeTombstones {
	start := ts.from(id)
	end := start
	for end < len(ts) && ts[end].ID == id {
		end++
	}
	return ts[start:end]
}

func (ts rangeTombstones) hides(r fixed.Row) bool {
	return slices.ContainsFunc(ts.of(r.ID), func(e RangeTombstone) bool { return e.Hides(r) })
}

// tombstonesSince returns the range tombstones that the inputs of a build have gained
// since it read them. They apply to all of its output, because every input was complete
// before they were made.
func (edit *versionEdit) tombstonesSince(inputs []source) rangeTombstones {
	var gained []RangeTombstone
	for _, then := range inputs {
		for _, e := range edit.find(then.serial).tombstones {
			if !slices.Contains(then.tombstones.of(e.ID), e) {
				gained = append(gained, e)
			}
		}
	}
	return inOrder(gained)
}

// Forget erases the object's reports of an interval from every answer, and from
// the bytes when their segments are next rewritten, which [Core.Compact] forces.
// Reports that arrive later are kept. Tombstones in the interval stay, so that the
// object does not come back, unless it is left without any report.
//
// With a [Config.Barrier] the caller holds the lock of the object's shard.
func (c *Core) Forget(id geo.ID, from, to geo.Time) error {
	if c.locks != nil {
		lock := &c.locks[sharding.Of(id, len(c.locks))]
		lock.Lock()
		defer lock.Unlock()
	}
	span := track.Between(from, to)
	for {
		e, serials, err := c.tombstoneFor(id, span)
		if err != nil || len(serials) == 0 {
			return err
		}
		// The update is optimistic: retry if a source has been rewritten meanwhile.
		stale, burdened := false, false
		err = c.publish(func(edit *versionEdit) {
			if stale = slices.ContainsFunc(serials, func(serial uint64) bool { return edit.find(serial) == nil }); stale {
				return
			}
			edit.erasures = edit.erasures.with(erasure{id: id, span: span})
			for _, serial := range serials {
				burdened = edit.find(serial).revise().hide(e) >= mostRangeTombstones || burdened
			}
		})
		if burdened {
			c.sealing.Wake()
			c.merging.Wake()
		}
		if !stale {
			return err
		}
	}
}

// hide adds a range tombstone to a source of a version edit, and returns how many it has.
func (s *source) hide(e RangeTombstone) int {
	if s.isSegment() {
		s.tombstones = s.tombstones.with(e)
		return len(s.tombstones)
	}
	s.reader = s.run().Without(e)
	return s.run().Tombstones()
}

// tombstoneFor returns the range tombstone for a Forget and the sources in which it hides a row.
func (c *Core) tombstoneFor(id geo.ID, span track.Span) (e RangeTombstone, serials []uint64, err error) {
	v, err := c.acquire()
	if err != nil {
		return e, nil, err
	}
	defer v.release()
	e = RangeTombstone{ID: id, From: span.From, To: span.To}
	var withReports, withTombstones []uint64
	var rows []fixed.Row
	for i := range v.sources {
		s := &v.sources[i]
		if !s.overlaps(span) || !s.part.Has(track.Key(id)) {
			continue
		}
		if rows, err = s.rowsOf(rows[:0], []geo.ID{id}, span); err != nil {
			return e, nil, err
		}
		if slices.ContainsFunc(rows, e.Hides) {
			withReports = append(withReports, s.serial)
		} else if len(rows) > 0 {
			withTombstones = append(withTombstones, s.serial)
		}
	}
	reportsLeft, err := c.hasReportOutside(v, id, span)
	if e.Tombstones = !reportsLeft; e.Tombstones {
		return e, append(withReports, withTombstones...), err
	}
	return e, withReports, err
}

func (c *Core) hasReportOutside(v *version, id geo.ID, span track.Span) (bool, error) {
	col := c.collector()
	defer col.done()
	for _, rest := range []track.Span{{From: geo.MinTime, To: span.From - 1}, {From: span.To + 1, To: geo.MaxTime}} {
		for {
			r, err := col.newestOne(v.sources, id, rest)
			if err != nil || !r.IsTombstone() {
				return err == nil, err
			}
			if r.Time == track.Never {
				break
			}
			// A report may share its instant with the tombstone.
			rows, err := col.objects(v.sources, []geo.ID{id}, track.Instant(r.Time))
			if err != nil || len(rows) > 1 {
				return err == nil, err
			}
			rest.To = r.Time - 1
		}
	}
	return false, nil
}
