package report

import (
	"maps"
	"slices"
)

// The measures that need no help from an index. Each is also the label of its axis.
const (
	Rate  = "operations a second"
	Time  = "time of an operation"
	Pages = "page reads and writes for an operation"
)

// Measure returns one of the measures above or of [Row.Measures], if the row has it.
func (r Row) Measure(name string) (Spread, bool) {
	switch name {
	case Rate:
		return Spread{Median: r.Rate(), Min: 1e9 / r.Time.Max, Max: 1e9 / r.Time.Min}, true
	case Time:
		return r.Time, true
	case Pages:
		return SpreadOf(r.Pages()), r.Paged
	}
	s, ok := r.Measures[name]
	return s, ok
}

// having returns the rows that have a measure.
func having(rows []Row, measure string) []Row {
	return slices.DeleteFunc(slices.Clone(rows), func(r Row) bool {
		_, ok := r.Measure(measure)
		return !ok
	})
}

// ownMeasures returns the names of what any of the rows' indexes measured of themselves.
func ownMeasures(rows []Row) []string {
	all := map[string]Spread{}
	for _, r := range rows {
		maps.Copy(all, r.Measures)
	}
	return slices.Sorted(maps.Keys(all))
}

// labeller returns how a measure is written.
func labeller(measure string) func(float64) string {
	if measure == Time {
		return Nanoseconds
	}
	return Count
}
