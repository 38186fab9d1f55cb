package trackio

import (
	"math"
	"slices"
	"strings"

	"github.com/mmgrid/mmgrid/internal/trackio/scalar"
	"github.com/mmgrid/mmgrid/internal/trackio/stamp"
	"github.com/mmgrid/mmgrid/internal/trackio/vocab"
)

// chooseTime finds the column of times, or the columns that make one together.
func (c *chooser) chooseTime() (err error) {
	if c.given.Column[vocab.Time] != "" {
		c.l.time, err = c.givenTime(c.given.Column[vocab.Time])
	} else {
		c.l.time, err = c.likeliestTime()
	}
	if err == nil && len(c.l.time) == 0 {
		return notTrace(c.t.File, "no column holds a date and time; name it with --time-column (the columns are %s)", scalar.List(c.t.header))
	}
	if err != nil {
		return err
	}
	l := c.l
	if l.joints = jointsFromDate; len(l.time) > 2 && c.shape(l.time[0]) == stamp.Count && c.isWithin(l.time[0], 0, 10_000) || len(l.time) > 1+len(l.joints) {
		l.joints = jointsFromYear
	}
	l.padsClock = len(l.time) == 2 && c.isUnpaddedClock(l.time[1])
	return nil
}

func (c *chooser) givenTime(given string) (columns []int, err error) {
	names := []string{given}
	if !slices.Contains(c.t.header, given) {
		names = strings.FieldsFunc(given, func(r rune) bool { return r == ',' || r == '+' })
	}
	if len(names) > 1+len(jointsFromYear) {
		return nil, c.errorf("--time-column: a time has at most %d parts", 1+len(jointsFromYear))
	}
	for _, name := range names {
		column, err := c.find("time-column", name)
		if err != nil {
			return nil, err
		}
		columns = append(columns, column)
	}
	if len(columns) == 1 && c.shape(columns[0]) == stamp.Clock {
		return c.withDate(columns[0])
	}
	return columns, nil
}

func (c *chooser) likeliestTime() ([]int, error) {
	if known := c.called(strings.Fields(c.dialect.Time)...); known != absent && c.hasValues(known) {
		return []int{known}, nil
	}
	// AIS has the second of the minute as its timestamp.
	isTime := func(i int) bool { return c.shape(i) != stamp.Other && (!c.dialect.IsAIS || !c.isWithin(i, 0, 64)) }
	found := c.candidates(vocab.Time, isTime)
	// A usual name for a date beats a column that only has "time" in its name.
	dates := c.candidates(vocab.Date, func(i int) bool { return c.shape(i) == stamp.Instant })
	if len(dates) > 0 && (len(found) == 0 || found[0].rank%vocab.TopRank == vocab.LooseRank && dates[0].rank > found[0].rank) {
		found = dates
	}
	// Seconds since a start yield to whole times under any name.
	if len(found) > 0 && c.isSmallCount(found[0].column) && c.shape(found[0].column) == stamp.Count && !c.isClockOfDate(found[0].column) {
		if whole := slices.DeleteFunc(slices.Clone(found), func(f candidate) bool { return !c.isWholeTime(f.column) }); len(whole) > 0 {
			found = whole
		} else if unnamed := c.unnamedTimes(); len(unnamed) > 0 {
			found = unnamed
		}
	}
	// Of a time in UTC and the same in local time, the first needs no --tz.
	if len(found) > 1 && found[0].rank == found[1].rank {
		if i := slices.IndexFunc(found, func(f candidate) bool { return f.rank == found[0].rank && c.labels[f.column].Has("utc", "gmt") }); i >= 0 {
			found = found[i : i+1]
		}
	}
	column, err := c.best(found, "the time", "time-column")
	switch {
	case err != nil:
		return nil, err
	case column == absent:
		return c.timeInParts()
	case c.shape(column) == stamp.Clock || c.isClockOfDate(column):
		return c.withDate(column)
	case c.shape(column) == stamp.Date:
		if clocks := c.candidates(vocab.Time, func(i int) bool { return c.shape(i) == stamp.Clock }); len(clocks) > 0 {
			return []int{column, clocks[0].column}, nil
		}
	}
	return []int{column}, nil
}

// isSmallCount reports whether a column's numbers would be times before 1973, and nothing says what they count.
func (c *chooser) isSmallCount(column int) bool {
	_, isStated := stamp.Since(c.t.qualified(column))
	return c.isWithin(column, 0, 1e8) && !isStated && c.timeFormat == stamp.Format{}
}

// isWholeTime reports whether a column has dates with their clocks, in any spelling.
func (c *chooser) isWholeTime(column int) bool {
	return c.hasValues(column) && (c.shape(column) == stamp.Instant || c.all(column, stamp.IsRunTogether) || c.all(column, stamp.IsLikelyEpoch))
}

// unnamedTimes returns the columns that only their content shows to be times. Written ones beat counts.
func (c *chooser) unnamedTimes() []candidate {
	found := c.unused(func(i int) bool {
		_, isStated := stamp.Since(c.t.qualified(i))
		return isStated || !c.labels[i].IsAboutOther() && c.labels[i].Rank(vocab.ID) == 0 && !c.labels[i].Has("phone", "id") && c.isWholeTime(i)
	})
	for _, isWorse := range []func(int) bool{
		func(i int) bool { return c.labels[i].IsInherited },
		func(i int) bool { return c.all(i, stamp.IsLikelyEpoch) },
		func(i int) bool { return c.distinct(i) == 1 },
		func(i int) bool { return !c.labels[i].Has("utc", "gmt") },
	} {
		if better := slices.DeleteFunc(slices.Clone(found), isWorse); len(better) > 0 {
			found = better
		}
	}
	return equallyLikely(found)
}

func (c *chooser) isClockOfDate(column int) bool {
	return c.isShortCount(column) && (len(c.dateColumns(column)) > 0 || len(c.calendarColumns()) == 3)
}

// isUnpaddedClock reports whether a column has clocks such as 083000 that have lost their zeros.
func (c *chooser) isUnpaddedClock(column int) bool {
	isClock := func(v []byte) bool {
		n, ok := anyNumber(v)
		return ok && n >= 0 && n < 240000 && math.Mod(n, 10000) < 6000 && math.Mod(n, 100) < 60
	}
	return c.isShortCount(column) && !c.any(column, func(v []byte) bool { return !isClock(v) }) && !c.isWithin(column, 0, 10_000) &&
		!c.labels[column].Has("s", "sec", "secs", "seconds", "ms") && c.timeFormat == stamp.Format{}
}

// isShortCount reports whether a column could be clocks written as 083000.
func (c *chooser) isShortCount(column int) bool {
	values := c.values(column)
	return c.shape(column) == stamp.Count && len(values) > 0 &&
		!slices.ContainsFunc(values, func(v string) bool { whole, _, _ := strings.Cut(v, "."); return len(whole) > len("083000") })
}

func (c *chooser) dateColumns(clock int) []candidate {
	return c.candidates(vocab.Date, func(i int) bool {
		return i != clock && c.shape(i) != stamp.Other && c.shape(i) != stamp.Clock && !c.isDayOfMonth(i)
	})
}

func (c *chooser) isDayOfMonth(column int) bool {
	return c.mostly(column, func(v []byte) bool { return len(v) <= 2 })
}

// withDate adds the date's column to that of a clock.
func (c *chooser) withDate(clock int) ([]int, error) {
	dates := c.dateColumns(clock)
	// UTC DATE goes with UTC TIME, and LOCAL DATE with LOCAL TIME.
	isUTC := c.labels[clock].Has("utc", "gmt")
	if same := slices.DeleteFunc(slices.Clone(dates), func(d candidate) bool { return c.labels[d.column].Has("utc", "gmt") != isUTC }); len(same) > 0 {
		dates = same
	}
	date, err := c.best(dates, "the date", "time-column DATE,TIME")
	switch {
	case err != nil:
		return nil, err
	case date != absent && c.shape(date) == stamp.Instant && !c.mostly(date, isMidnight):
		return []int{date}, nil
	case date != absent && c.shape(clock) == stamp.Count && c.timeFormat == (stamp.Format{}) && !c.hasOneWidth(clock) && !c.isUnpaddedClock(clock):
		return nil, c.errorf("%s holds neither clocks such as 0830 or 083000 nor whole times; see --time-column and --time-format", scalar.Excerpt(c.t.header[clock]))
	case date != absent:
		return []int{date, clock}, nil
	}
	if ymd := c.calendarColumns(); len(ymd) >= 3 {
		return append(ymd[:3], clock), nil
	}
	return nil, c.errorf("%s holds the time of day, but no column the date; name both, as in --time-column DATE,TIME", scalar.Excerpt(c.t.header[clock]))
}

func isMidnight(v []byte) bool { return strings.Contains(string(v), "00:00") }

// hasOneWidth reports whether a column of clocks has kept its leading zeros.
// Without them, 830 could be 08:30 or 00:08:30.
func (c *chooser) hasOneWidth(column int) bool {
	widths := map[int]bool{}
	for _, v := range c.values(column) {
		whole, _, _ := strings.Cut(v, ".")
		widths[len(whole)] = true
	}
	return len(widths) == 1 && (widths[len("0830")] || widths[len("083000")])
}

// timeInParts returns the columns from the year down, or else that of a date alone.
func (c *chooser) timeInParts() ([]int, error) {
	if parts := c.calendarColumns(); len(parts) >= 3 {
		return parts, nil
	}
	date, err := c.best(c.dateColumns(absent), "the time", "time-column")
	if err != nil {
		return nil, err
	}
	isKind := func(shape stamp.Shape) func(int) bool {
		return func(i int) bool { return c.hasValues(i) && c.shape(i) == shape && !c.labels[i].IsAboutOther() }
	}
	dates, clocks := c.unused(isKind(stamp.Date)), c.unused(isKind(stamp.Clock))
	if unnamed := c.unnamedTimes(); len(unnamed) > 0 && (date == absent || !c.isWholeTime(date)) {
		column, err := c.best(unnamed, "the time", "time-column")
		return []int{column}, err
	}
	if date == absent {
		if len(dates) == 1 && len(clocks) == 1 {
			return []int{dates[0], clocks[0]}, nil
		}
		return nil, nil
	}
	if parts := c.columnsCalled("hour hours hr hh", "minute minutes min mm", "second seconds sec ss"); len(parts) > 0 && !c.isWholeTime(date) {
		if c.shape(parts[0]) == stamp.Clock {
			parts = parts[:1]
		} else if !c.all(parts[0], isWhole) {
			return nil, c.errorf("%s may hold decimal hours, or hours and minutes; write it as 08:30", scalar.Excerpt(c.t.header[parts[0]]))
		}
		return append([]int{date}, parts...), nil
	}
	if c.shape(date) == stamp.Date && len(clocks) > 0 {
		return nil, c.errorf("%s holds only dates, and %s may hold their times; say so with --time-column DATE,TIME or name the first alone",
			scalar.Excerpt(c.t.header[date]), scalar.Excerpt(c.t.header[clocks[0]]))
	}
	return []int{date}, nil
}

func (c *chooser) calendarColumns() []int {
	return c.columnsCalled("year yr yyyy", "month mon mo", "day dy", "hour hr hours", "minute min minutes", "second sec seconds")
}

// columnsCalled returns a column for each list of names, as far as there is one.
func (c *chooser) columnsCalled(lists ...string) (columns []int) {
	for _, names := range lists {
		column := c.called(strings.Fields(names)...)
		if column == absent || !c.hasValues(column) {
			break
		}
		columns = append(columns, column)
	}
	return columns
}

// shape returns the commonest shape of time in a column. One that is empty so
// far, or that is spelled as the user says, may hold whole times.
func (c *chooser) shape(column int) stamp.Shape {
	const enough = 20
	values := c.values(column)
	if len(values) == 0 {
		return stamp.Instant
	}
	var votes [stamp.Instant + 1]int
	given := stamp.Parser{Format: c.timeFormat}
	for _, v := range values[:min(len(values), enough)] {
		shape := stamp.ShapeOf([]byte(v))
		if _, err := given.Parse([]byte(v)); err == nil && shape == stamp.Other {
			shape = stamp.Instant
		}
		votes[shape]++
	}
	votes[stamp.Other] = 0
	if most := slices.Max(votes[:]); most > 0 {
		return stamp.Shape(slices.Index(votes[:], most))
	}
	return stamp.Other
}
