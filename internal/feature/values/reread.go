package values

// A query of an interval reads an object's reports first and its values later. If some were
// erased in between, the reports would be tested with values that they never had. So would one
// that a repeat, of its time and position, has replaced.

import (
	"cmp"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// LoadTrack is Load for reports that the query has read already. If one may have been erased
// or replaced since the query's start, it reads them again on both sides of the values, until
// none goes in between.
func (tl *Timeline) LoadTrack(id geo.ID, from, to geo.Time) error {
	err := tl.Load(id, from, to)
	if tl.isReread = tl.isRevised; err != nil || !tl.isReread {
		return err
	}
	read := func() (reports []fixed.Row, err error) {
		err = tl.query.Store.Host.Reports([]geo.ID{id}, from, to, func(rows []fixed.Row) { reports = append(reports, rows...) })
		return reports, err
	}
	for tl.reports, err = read(); err == nil; {
		var after []fixed.Row
		if err = tl.Load(id, from, to); err == nil {
			after, err = read()
		}
		if !slices.ContainsFunc(tl.reports, func(r fixed.Row) bool { return reportLike(after, r) != r }) {
			break
		}
		tl.reports = after
	}
	return err
}

// Refresh gives a report the velocity that goes with the values of LoadTrack, or makes it a
// tombstone if it has been erased.
func (tl *Timeline) Refresh(r *fixed.Row) {
	if tl.isReread {
		*r = reportLike(tl.reports, *r)
	}
}

// reportLike returns the report of a track that has r's time and position, or a tombstone.
func reportLike(track []fixed.Row, r fixed.Row) fixed.Row {
	i, _ := slices.BinarySearchFunc(track, r.Time, func(r fixed.Row, t geo.Time) int { return cmp.Compare(r.Time, t) })
	for ; i < len(track) && track[i].Time == r.Time; i++ {
		if track[i].Pos == r.Pos {
			return track[i]
		}
	}
	return fixed.Tombstone(r.ID, r.Time)
}
