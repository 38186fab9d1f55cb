package request

import (
	"maps"
	"slices"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/query"
)

// sortedAtOnce is how many reports are held to be put in order, about 80 MB.
// It is a variable so that tests can make short answers come in parts.
var sortedAtOnce = 1 << 20

// reports emits or counts the reports of the view: all of them if every is set,
// and otherwise each object's first.
func (a *answer) reports(every bool) error {
	switch {
	case a.By != "":
		return a.countGroups(every)
	case a.Count:
		n, err := countOf(a.view, every)
		if err != nil {
			return err
		}
		return a.emit(Row{Count: n})
	case every:
		return a.everyReport()
	}
	return a.firstReports()
}

// countOf counts the reports of a view if every is set, and otherwise its objects.
func countOf(view engine.View, every bool) (n int64, err error) {
	if !every {
		objects, err := view.Count()
		return int64(objects), err
	}
	err = each(view.Reports(), func(geo.Report) error { n++; return nil })
	return n, err
}

func (a *answer) firstReports() error {
	rowOf := func(report engine.Row) Row { return selectedRow(a.Engine.Name(report.ID), report) }
	reports := sorter[engine.Row]{
		answer: a, key: rowOf, distinct: true, compare: func(x, y engine.Row) int { return a.Engine.Compare(x.ID, y.ID) },
	}
	seen, repeats := make(map[geo.ID]struct{}), a.IsHistory()
	for report, err := range Rows(a.view, a.Select) {
		if err != nil {
			return err
		}
		if repeats {
			if _, again := seen[report.ID]; again {
				continue
			}
			seen[report.ID] = struct{}{}
		}
		if err := reports.add(kept(report)); err != nil {
			return err
		}
	}
	for _, report := range reports.sorted() {
		if err := a.emit(rowOf(report)); err != nil {
			return err
		}
	}
	return nil
}

// everyReport streams an answer of any length in bounded memory. If it is too long to
// sort at once, or only a page is wanted, the query is run for one group of objects at a time.
func (a *answer) everyReport() error {
	if a.Limit == 0 {
		if _, fitted, err := a.emitTracks(a.view); fitted || err != nil {
			return err
		}
	}
	ids, err := a.sortedIDs()
	if err != nil {
		return err
	}
	run := len(ids)/16 + 1
	if a.Limit > 0 {
		run = 1 // a page may need only the first few objects
	}
	for len(ids) > 0 {
		run = min(run, len(ids))
		n, fitted, err := a.emitRun(ids[:run])
		switch {
		case err != nil:
			return err
		case fitted:
			// Aim the next run at half of what fits.
			ids, run = ids[run:], min(2*run, run*a.sortable()/(2*n+1)+1)
		default:
			run = max(run/4, 1)
		}
	}
	return nil
}

// sortedIDs returns the view's objects in order, from that of the cursor on.
func (a *answer) sortedIDs() ([]geo.ID, error) {
	ids, err := a.view.IDs(nil)
	slices.SortFunc(ids, query.Stoppable(&a.poll, a.Engine.Compare))
	if a.After != nil {
		first, _ := slices.BinarySearchFunc(ids, string(a.After.ID), func(id geo.ID, name string) int {
			return CompareNames(a.Engine.Name(id), name)
		})
		ids = ids[first:]
	}
	return ids, err
}

func (a *answer) emitRun(ids []geo.ID) (n int, fitted bool, err error) {
	view := a.view.Of(ids...)
	if len(ids) > 1 {
		return a.emitTracks(view)
	}
	name := a.Engine.Name(ids[0])
	for report, err := range Rows(view, a.Select) {
		if err == nil {
			err = a.emit(selectedRow(name, kept(report)))
		}
		if n++; err != nil {
			return 0, false, err
		}
	}
	return n, true, nil
}

// emitTracks emits the n reports of a view, or none if there are too many.
func (a *answer) emitTracks(view engine.View) (n int, fitted bool, err error) {
	tracks := make(map[geo.ID][]engine.Row)
	for report, err := range Rows(view, a.Select) {
		if n++; err != nil || n > a.sortable() {
			return 0, false, err
		}
		if err := a.allow(n); err != nil {
			return 0, false, err
		}
		tracks[report.ID] = append(tracks[report.ID], kept(report))
	}
	for _, id := range slices.SortedFunc(maps.Keys(tracks), query.Stoppable(&a.poll, a.Engine.Compare)) {
		name := a.Engine.Name(id)
		for _, report := range tracks[id] {
			if err := a.emit(selectedRow(name, report)); err != nil {
				return 0, false, err
			}
		}
	}
	return n, true, nil
}

// sortable returns how many reports are sorted at once. A value takes about as much as a report.
func (a *answer) sortable() int { return max(sortedAtOnce/(1+len(a.Select)), 1) }

// kept returns a row that outlasts the next of its iterator.
func kept(report engine.Row) engine.Row {
	report.Values = slices.Clone(report.Values)
	return report
}

func selectedRow(name string, report engine.Row) Row {
	row := reportRow(name, report.Report)
	row.Values = report.Values
	return row
}

func reportRow(name string, report geo.Report) Row {
	return Row{ID: name, Time: report.Time, Point: report.Point, Velocity: report.Velocity}
}

// first returns the first report of a view, and whether it has one.
func first(view engine.View) (geo.Report, bool, error) {
	for report, err := range view.Reports() {
		return report, err == nil, err
	}
	return geo.Report{}, false, nil
}
