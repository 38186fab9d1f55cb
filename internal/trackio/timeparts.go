package trackio

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/trackio/delimited"
	"github.com/mmgrid/mmgrid/internal/trackio/format"
	"github.com/mmgrid/mmgrid/internal/trackio/scalar"
	"github.com/mmgrid/mmgrid/internal/trackio/stamp"
	"github.com/mmgrid/mmgrid/internal/trackio/vocab"
)

// A timeOffset is a column of numbers to add to the row's time.
type timeOffset struct {
	column int
	unit   time.Duration
}

// timeOffsets are known by their names. A fraction is less than a second.
var timeOffsets = []struct {
	names      string
	unit       time.Duration
	isFraction bool
}{
	{names: "seenpos posage positionage fixage agesincefix", unit: -time.Second},
	{names: "secondsaftertimestamp", unit: time.Second},
	{names: "minutesaftertimestamp", unit: time.Minute},
	{"ms msec msecs milli millis millisecond milliseconds", time.Millisecond, true},
	{"us usec usecs micros microsecond microseconds tvusec", time.Microsecond, true},
	{"nsec nsecs nanos nanosec nanosecond nanoseconds tvnsec", time.Nanosecond, true},
}

var halfDay = regexp.MustCompile(`^(?i)[ap]\.? ?m\.?$`)

// chooseTimeParts finds the columns that complete the time: AM or PM, seconds, their fraction, or an age.
func (c *chooser) chooseTimeParts() {
	l := c.l
	clock := l.time[len(l.time)-1]
	l.halfDay = c.firstUnused(func(i int) bool { return c.all(i, halfDay.Match) })
	if l.halfDay != absent && (len(l.time) == 1 && c.shape(clock) != stamp.Instant || !c.all(l.clockColumn(), stamp.LacksZone) ||
		c.any(clock, func(v []byte) bool { return bytes.ContainsAny(v[len(v)-1:], "Mm") })) {
		l.halfDay = absent
	}
	if shape := c.shape(clock); (shape == stamp.Clock || shape == stamp.Instant) && !c.any(clock, stamp.HasSeconds) {
		seconds := c.firstUnused(func(i int) bool { return c.labels[i].Is("second", "seconds", "sec", "secs") && c.isWithin(i, 0, 61) })
		if seconds != absent {
			l.offsets = append(l.offsets, timeOffset{seconds, time.Second})
		}
	}
	isOfPosition := c.labels[clock].Has("position", "pos", "fix") || c.labels[clock].Is("lastposupdate")
	for _, known := range timeOffsets {
		names := strings.Fields(known.names)
		column := c.firstUnused(func(i int) bool {
			if known.isFraction {
				return c.labels[i].Is(names...) && c.isWithin(i, 0, float64(time.Second/known.unit)) && !c.any(clock, hasFraction)
			}
			return c.labels[i].Is(names...) && !c.labels[i].IsNested() && (known.unit > 0 || !isOfPosition && c.given.Column[vocab.Time] == "")
		})
		if column != absent {
			l.offsets = append(l.offsets, timeOffset{column, known.unit})
		}
	}
}

func hasFraction(cell []byte) bool {
	if stamp.ShapeOf(cell) == stamp.Count {
		return bytes.Contains(cell, []byte(".")) || len(cell) > len("1711353600") && !stamp.IsRunTogether(cell)
	}
	return bytes.LastIndexByte(cell, '.') > bytes.IndexByte(cell, ':')
}

// timeColumns returns all the columns that go into the time.
func (l *layout) timeColumns() []int {
	columns := slices.Clone(l.time)
	if l.halfDay != absent {
		columns = append(columns, l.halfDay)
	}
	for _, offset := range l.offsets {
		columns = append(columns, offset.column)
	}
	return columns
}

// What comes before each later part of a time that is in several columns.
const (
	jointsFromYear = "-- ::"
	jointsFromDate = " ::"
)

// timeCell returns the row's time, joined in scratch if it is in several columns.
func (l *layout) timeCell(row *delimited.Scanner, scratch *[]byte) []byte {
	first := row.Cell(l.time[0])
	if len(l.time) == 1 && l.halfDay == absent || len(first) == 0 {
		return first
	}
	text := (*scratch)[:0]
	text = append(text, first...)
	if len(l.time) > 1 && l.joints == jointsFromDate {
		text = dateOnly(text)
	}
	for i, column := range l.time[1:] {
		part := row.Cell(column)
		if len(part) == 0 {
			return nil // not midnight
		}
		if text = append(text, l.joints[i]); l.padsClock {
			whole, _, _ := bytes.Cut(part, []byte("."))
			text = append(text, "000000"[min(len(whole), 6):]...)
		}
		text = append(text, part...)
	}
	if half := row.Cell(l.halfDay); len(half) > 0 {
		// 20:00 PM is no contradiction.
		if with := append(append(text, ' '), half...); half[0]|0x20 == 'a' || stamp.ShapeOf(with) != stamp.Other {
			text = with
		}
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

func (w *worker) parseTime(r *geo.Report) bool {
	cell := w.l.timeCell(&w.row, &w.scratch)
	if len(cell) > 0 && bytes.Equal(cell, w.lastCell) {
		r.Time = w.lastTime
	} else if !w.parseNewTime(r, cell) {
		return false
	}
	return w.l.offsets == nil || w.addOffsets(r)
}

func (w *worker) parseNewTime(r *geo.Report, cell []byte) bool {
	hasRowZone := w.l.zone != absent
	if hasRowZone && !w.useRowZone() {
		return false
	}
	var err error
	w.clock.Fold, w.lastCell = stamp.Fold{}, w.lastCell[:0]
	if r.Time, err = w.clock.Parse(cell); err == nil {
		if !hasRowZone {
			w.lastCell, w.lastTime = append(w.lastCell, cell...), r.Time
		}
		return true
	}
	describe := func() string { return fmt.Sprintf("time %s %v", scalar.Excerpt(cell), err) }
	switch {
	case scalar.IsMissing(cell):
		return w.reject(format.NoTime, func() string { return "the time is missing" })
	case errors.Is(err, stamp.ErrMixed):
		w.fatal = &fault{line: w.line(), text: describe()}
		return false
	}
	return w.reject(badTime, describe)
}

func (w *worker) addOffsets(r *geo.Report) bool {
	for _, offset := range w.l.offsets {
		cell := w.row.Cell(offset.column)
		n, ok := scalar.Number(cell, w.l.decimal)
		millis := math.Floor(math.Round(n*float64(offset.unit)) / float64(time.Millisecond))
		if !ok && !scalar.IsMissing(cell) || math.Abs(float64(r.Time)+millis) > float64(geo.MaxTime) {
			return w.reject(badTime, func() string {
				return fmt.Sprintf("%s in %s is no part of a time", scalar.Excerpt(cell), scalar.Excerpt(w.l.header[offset.column]))
			})
		}
		r.Time += geo.Time(millis)
	}
	return true
}
