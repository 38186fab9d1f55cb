package trackio

import (
	"slices"
	"strings"

	"github.com/mmgrid/mmgrid/internal/trackio/delimited"
	"github.com/mmgrid/mmgrid/internal/trackio/stamp"
)

// chooseTime finds the column of times, or the columns that make one together.
func (c *chooser) chooseTime() (err error) {
	if c.column[timeRole] != "" {
		c.l.time, err = c.givenTime(c.column[timeRole])
	} else {
		c.l.time, err = c.likeliestTime()
	}
	if err == nil && len(c.l.time) == 0 {
		return notTraceError{c.errorf("no column holds a date and time; name it with --time-column (the columns are %s)", listOf(c.t.header))}
	}
	return err
}

func (c *chooser) givenTime(given string) (columns []int, err error) {
	names := []string{given}
	if !slices.Contains(c.t.header, given) {
		names = strings.FieldsFunc(given, func(r rune) bool { return r == ',' || r == '+' })
	}
	if len(names) > len(timeJoints) {
		return nil, c.errorf("--time-column: a time has at most %d parts", len(timeJoints))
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
	isTime := func(i int) bool { return c.shape(i) != stamp.Other }
	found := c.candidates(timeRole, isTime)
	// A usual name for a date beats a column that only has "time" in its name.
	dates := c.candidates(dateRole, func(i int) bool { return c.shape(i) == stamp.Instant })
	if len(dates) > 0 && (len(found) == 0 || found[0].rank%topRank == looseRank && dates[0].rank > found[0].rank) {
		found = dates
	}
	// Of a time in UTC and the same in local time, the first needs no --tz.
	if len(found) > 1 && found[0].rank == found[1].rank {
		if i := slices.IndexFunc(found, func(f candidate) bool { return f.rank == found[0].rank && c.labels[f.column].has("utc", "gmt") }); i >= 0 {
			found = found[i : i+1]
		}
	}
	column, err := c.best(found, "the time", "time-column")
	switch {
	case err != nil:
		return nil, err
	case column == absent:
		return c.timeInParts()
	case c.shape(column) == stamp.Clock || c.isShortCount(column) && len(c.dateColumns(column)) > 0:
		return c.withDate(column)
	case c.shape(column) == stamp.Date:
		if clocks := c.candidates(timeRole, func(i int) bool { return c.shape(i) == stamp.Clock }); len(clocks) > 0 {
			return []int{column, clocks[0].column}, nil
		}
	}
	return []int{column}, nil
}

// isShortCount reports whether a column could be clocks written as 083000.
func (c *chooser) isShortCount(column int) bool {
	values := c.values(column)
	return c.shape(column) == stamp.Count && len(values) > 0 &&
		!slices.ContainsFunc(values, func(v string) bool { whole, _, _ := strings.Cut(v, "."); return len(whole) > len("083000") })
}

func (c *chooser) dateColumns(clock int) []candidate {
	return c.candidates(dateRole, func(i int) bool {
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
	isUTC := c.labels[clock].has("utc", "gmt")
	if same := slices.DeleteFunc(slices.Clone(dates), func(d candidate) bool { return c.labels[d.column].has("utc", "gmt") != isUTC }); len(same) > 0 {
		dates = same
	}
	date, err := c.best(dates, "the date", "time-column DATE,TIME")
	switch {
	case err != nil:
		return nil, err
	case date != absent && c.shape(date) == stamp.Instant && !c.mostly(date, isMidnight):
		return []int{date}, nil
	case date != absent && c.shape(clock) == stamp.Count && c.timeFormat == (stamp.Format{}) && !c.hasOneWidth(clock):
		return nil, c.errorf("%s holds neither clocks such as 0830 or 083000 nor whole times; see --time-column and --time-format", excerpt(c.t.header[clock]))
	case date != absent:
		return []int{date, clock}, nil
	}
	if ymd := c.calendarColumns(); len(ymd) >= 3 {
		return append(ymd[:3], clock), nil
	}
	return nil, c.errorf("%s holds the time of day, but no column the date; name both, as in --time-column DATE,TIME", excerpt(c.t.header[clock]))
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
	if date == absent {
		return nil, err
	}
	if hour := c.called("hour", "hours"); hour != absent {
		if minute := c.called("minute", "minutes", "min"); minute != absent && c.shape(hour) == stamp.Count {
			return nil, c.errorf("the time is spread over a date, an hour and a minute; join them in one column")
		}
		return []int{date, hour}, nil
	}
	for i := range c.labels {
		if c.shape(date) == stamp.Date && c.shape(i) == stamp.Clock {
			return nil, c.errorf("%s holds only dates, and %s may hold their times; say so with --time-column DATE,TIME or name the first alone",
				excerpt(c.t.header[date]), excerpt(c.t.header[i]))
		}
	}
	return []int{date}, nil
}

func (c *chooser) calendarColumns() (columns []int) {
	for _, names := range []string{"year yr", "month mon mo", "day dy", "hour hr", "minute min", "second sec"} {
		column := c.called(strings.Fields(names)...)
		if column == absent {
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

// timeJoints holds what comes before each part of a time given from the year down.
const timeJoints = " -- ::"

// timeCell returns the row's time, joined in scratch if it is in several columns.
func (l *layout) timeCell(row *delimited.Scanner, scratch *[]byte) []byte {
	first := row.Cell(l.time[0])
	if len(l.time) == 1 || len(first) == 0 {
		return first
	}
	text := (*scratch)[:0]
	text = append(text, first...)
	if len(l.time) == 2 {
		text = append(dateOnly(text), ' ')
	}
	for i, column := range l.time[1:] {
		part := row.Cell(column)
		if len(part) == 0 {
			return nil // not midnight
		}
		if len(l.time) > 2 {
			text = append(text, timeJoints[i+1])
		}
		text = append(text, part...)
	}
	*scratch = text
	return text
}

// dateOnly drops the midnight that a spreadsheet adds to a date.
func dateOnly(date []byte) []byte {
	colon := slices.Index(date, ':')
	for i := colon - 1; i > 0; i-- {
		if date[i] == ' ' || date[i] == 'T' {
			return date[:i]
		}
	}
	return date
}
