package values

// Only changes are stored, yet a late value must end where a repeat of the old one follows
// it. So a run remembers when its value was repeated, in constant space:
//
//  1. Repeats at equal intervals are an arithmetic progression.
//  2. Repeats that came with reports are taken to have come with each report in between,
//     whose times history has.
//  3. Any other repeat starts a new run.
//
// A late value is a run of its own, and nothing is rewritten for it. Runs are kept in the
// order of their arrival, and where two give a value at one time the later counts.

import (
	"cmp"
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
)

// A period is the times at which a value was given: first, last, and each step between.
type period struct {
	first, last geo.Time
	step        uint32 // in milliseconds, or everyReport; 0 for a single time with no report
}

const (
	everyReport = math.MaxUint32
	// longestPeriod, which is seven weeks, lets a period's length fit in 32 bits.
	longestPeriod = math.MaxUint32 - 1
)

// A run is a value and its period.
type run struct {
	period
	datum
}

func instant(t geo.Time, withReport bool) period {
	if withReport {
		return period{t, t, everyReport}
	}
	return period{t, t, 0}
}

// at returns the period that is only one of p's times.
func (p period) at(t geo.Time) period { return instant(t, p.step == everyReport) }

// extend adds a later period to p, if the two make one.
func (p *period) extend(next period) bool {
	gap := next.first - p.last
	fits := func(q period) bool { return q.first == q.last || q.step != everyReport && geo.Time(q.step) == gap }
	switch {
	case next.last-p.first > longestPeriod:
		return false
	case p.step == everyReport && next.step == everyReport:
	case fits(*p) && fits(next):
		p.step = uint32(gap)
	default:
		return false
	}
	p.last = next.last
	return true
}

// needsReports reports whether some of p's times are those of its object's reports.
func (p period) needsReports() bool { return p.step == everyReport && p.first < p.last }

// appendTimes appends p's times from one time to another, the last one before those, and
// its two ends. reports are the times of its object's reports, ascending, over as much.
func (p period) appendTimes(dst []geo.Time, from, to geo.Time, reports []geo.Time) []geo.Time {
	if dst = append(dst, p.first); p.first == p.last {
		return dst
	}
	from, to = max(from, p.first), min(to, p.last-1)
	if p.step != everyReport {
		step := geo.Time(p.step)
		for t := max(from-(from-p.first)%step, p.first+step); t <= to; t += step {
			dst = append(dst, t)
		}
		return append(dst, p.last)
	}
	i, _ := slices.BinarySearch(reports, from)
	for _, t := range reports[max(i-1, 0):] {
		if t > to {
			break
		} else if t > p.first {
			dst = append(dst, t)
		}
	}
	return append(dst, p.last)
}

// without appends what is left of p when the times of an interval are taken out.
func (p period) without(dst []period, from, to geo.Time, reports []geo.Time) []period {
	if p.last < from || p.first > to {
		return append(dst, p)
	}
	if p.first < from {
		times := p.appendTimes(nil, from-1, from-1, reports)
		i, _ := slices.BinarySearch(times, from)
		dst = append(dst, p.part(p.first, times[i-1]))
	}
	if p.last > to {
		times := p.appendTimes(nil, to, to+geo.Time(p.step), reports)
		i, _ := slices.BinarySearch(times, to+1)
		dst = append(dst, p.part(times[i], p.last))
	}
	return dst
}

func (p period) part(first, last geo.Time) period {
	if first == last {
		return p.at(first)
	}
	return period{first, last, p.step}
}

// isOrdered reports whether each run ends before the next begins.
func isOrdered(runs []run) bool {
	for i := 1; i < len(runs); i++ {
		if runs[i].first <= runs[i-1].last {
			return false
		}
	}
	return true
}

// A reportsFunc returns the ascending times of an object's reports from one time to
// another, after that of the last report before those, if it is later than floor.
type reportsFunc func(floor, from, to geo.Time) ([]geo.Time, error)

// resolve turns runs in the order of their arrival into ordered runs, which give the same
// values from one time to another. It breaks those that overlap into their single times.
func resolve(runs []run, from, to geo.Time, reports reportsFunc) ([]run, error) {
	if isOrdered(runs) {
		return runs, nil
	}
	byTime := make([]int, len(runs))
	for i := range byTime {
		byTime[i] = i
	}
	slices.SortStableFunc(byTime, func(a, b int) int { return cmp.Compare(runs[a].first, runs[b].first) })
	ordered := make([]run, 0, len(runs))
	for len(byTime) > 0 {
		n, end := 1, runs[byTime[0]].last
		for ; n < len(byTime) && runs[byTime[n]].first <= end; n++ {
			end = max(end, runs[byTime[n]].last)
		}
		var err error
		if n == 1 {
			ordered = append(ordered, runs[byTime[0]])
		} else if ordered, err = appendOverlapping(ordered, runs, byTime[:n], from, min(to, end), reports); err != nil {
			return nil, err
		}
		byTime = byTime[n:]
	}
	return ordered, nil
}

// appendOverlapping appends the single times of some runs, the earliest of which is first.
func appendOverlapping(dst, runs []run, some []int, from, to geo.Time, reports reportsFunc) (_ []run, err error) {
	var reported, times []geo.Time
	start := runs[some[0]].first
	if from = max(from, start); slices.ContainsFunc(some, func(i int) bool { return runs[i].needsReports() }) {
		if reported, err = reports(start, from, to); err != nil {
			return nil, err
		}
	}
	slices.Sort(some)
	known := len(dst)
	for _, i := range slices.Backward(some) {
		times = runs[i].appendTimes(times[:0], from, to, reported)
		for _, t := range times {
			dst = append(dst, run{runs[i].at(t), runs[i].datum})
		}
	}
	slices.SortStableFunc(dst[known:], func(a, b run) int { return cmp.Compare(a.first, b.first) })
	return dst[:known+len(slices.CompactFunc(dst[known:], func(a, b run) bool { return a.first == b.first }))], nil
}

// coalesce joins, in place, the ordered runs that repeat their neighbours.
func coalesce(runs []run) []run {
	n := 0
	for i := range runs {
		if n == 0 || runs[n-1].datum != runs[i].datum || !runs[n-1].extend(runs[i].period) {
			runs[n], n = runs[i], n+1
		}
	}
	return runs[:n]
}
