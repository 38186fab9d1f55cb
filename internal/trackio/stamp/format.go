package stamp

import (
	"fmt"
	"regexp"
	"strings"
	"time"
)

// An order says which part of a date such as 03/04/05 is which.
type order uint8

const (
	dayFirst order = iota + 1
	monthFirst
	yearFirst
)

func (o order) String() string {
	return [...]string{"", "day first", "month first", "year first"}[o]
}

// A unit is what a time written as one number counts.
type unit uint8

const (
	seconds unit = iota + 1
	milliseconds
	microseconds
	nanoseconds
	spreadsheetDays
	sinceOrigin
)

// A Format is one way to spell times. The zero value takes every date that can
// be read in only one way, such as those of ISO 8601.
type Format struct {
	order  order
	unit   unit
	layout string // for [time.Parse]

	// For sinceOrigin, in milliseconds.
	step   float64
	origin int64
	isWall bool // the origin is in the times' zone

	// What a survey went by, so that a value that contradicts it is noticed.
	witness string
	typical int64 // in milliseconds
}

// The formats that a kind of file may imply.
var (
	DayFirst    = Format{order: dayFirst}
	YearFirst   = Format{order: yearFirst}
	ShortDigits = Format{layout: "060102 150405"}
)

var namedFormats = map[string]Format{
	"iso": {order: yearFirst}, "rfc3339": {order: yearFirst}, "ymd": {order: yearFirst}, "year-first": {order: yearFirst},
	"dmy": {order: dayFirst}, "day-first": {order: dayFirst},
	"mdy": {order: monthFirst}, "month-first": {order: monthFirst},
	"s": {unit: seconds}, "seconds": {unit: seconds}, "unix": {unit: seconds}, "epoch": {unit: seconds},
	"ms": {unit: milliseconds}, "milliseconds": {unit: milliseconds},
	"us": {unit: microseconds}, "microseconds": {unit: microseconds},
	"ns": {unit: nanoseconds}, "nanoseconds": {unit: nanoseconds},
	"excel":  {unit: spreadsheetDays},
	"ticks":  {unit: sinceOrigin, step: 1e-4, origin: -62135596800000, isWall: true}, // of .NET
	"julian": {unit: sinceOrigin, step: secondsPerDay * 1000, origin: -210866760000000},
}

var (
	percentPattern = strings.NewReplacer(
		"%Y%m%d", "20060102", "%m%d%Y", "01022006", "%m%d%y", "010206", "%y%m%d", "060102", "%d%m%Y", "02012006", "%d%m%y", "020106", "%H%M%S", "150405", "%H%M", "1504",
		"%Y", "2006", "%y", "06", "%m", "1", "%d", "2", "%e", "2", "%j", "002", "%b", "Jan", "%B", "January", "%a", "Mon", "%A", "Monday",
		"%H", "15", "%I", "3", "%M", "04", "%S", "05", ".%f", "", "%p", "PM", "%z", "Z0700", "%:z", "Z07:00", "%F", "2006-01-02", "%T", "15:04:05")
	letterPattern = strings.NewReplacer(
		"YYYY", "2006", "yyyy", "2006", "YY", "06", "yy", "06", "MMM", "Jan", "DD", "02", "dd", "02",
		"HH:MM", "15:04", "hh:mm", "15:04", "MM", "01", "HH", "15", "mm", "04", ".SSS", "", "ss", "05", "SS", "05")
)

// ParseFormat returns the format that a user names: a word, or a pattern in the
// manner of strftime, of spreadsheets or of Go.
func ParseFormat(s string) (Format, error) {
	if f, ok := namedFormats[strings.ToLower(s)]; ok {
		return f, nil
	}
	if f, ok := Since(s); ok {
		return f, nil
	}
	layout := letterPattern.Replace(s)
	if strings.Contains(s, "%") {
		layout = percentPattern.Replace(s)
	}
	// A pattern that loses the year, the month or the day would misread every row.
	probe := time.Date(2024, time.November, 25, 0, 0, 0, 0, time.UTC)
	if back, err := time.Parse(layout, probe.Format(layout)); err != nil || !back.Equal(probe) || strings.Contains(layout, "%") {
		return Format{}, fmt.Errorf("%q is not dmy, mdy, ymd, s, ms, us, ns, excel or a whole date's pattern such as %q", s, "%d/%m/%Y %H:%M:%S")
	}
	return Format{layout: layout}, nil
}

var orderPattern = regexp.MustCompile(`(?i)(dd?[-/._ ]?mm?[-/._ ]?yy)|(mm?[-/._ ]?dd?[-/._ ]?yy)|(yy[-/._ ]?mm[-/._ ]?dd)`)

// OrderIn returns the order of dates that a name such as "Date (dd/mm/yyyy)" states.
func OrderIn(name string) (Format, bool) {
	match := orderPattern.FindStringSubmatch(name)
	for o := dayFirst; match != nil && o <= yearFirst; o++ {
		if match[o] != "" {
			return Format{order: o}, true
		}
	}
	return Format{}, false
}

var sincePattern = regexp.MustCompile(`(?i)([a-z]+?)s?[ _]since[ _](\d{4}[^)\]]*)`)

// Since returns the format that a text such as "days since 1950-01-01" states, as the CF conventions do.
func Since(text string) (Format, bool) {
	match := sincePattern.FindStringSubmatch(text)
	if match == nil {
		return Format{}, false
	}
	step := map[string]time.Duration{
		"day": 24 * time.Hour, "hour": time.Hour, "minute": time.Minute, "second": time.Second, "sec": time.Second, "s": time.Second,
		"millisecond": time.Millisecond, "m": time.Millisecond, "microsecond": time.Microsecond, "nanosecond": time.Nanosecond,
	}[strings.ToLower(match[1])]
	date := strings.TrimSpace(match[2])
	if len(date) == len("1970") {
		date += "-01-01"
	}
	origin, err := new(Parser).Parse([]byte(date))
	return Format{unit: sinceOrigin, step: float64(step) / 1e6, origin: int64(origin)}, err == nil && step != 0
}

// IsEpoch reports whether times in f are counted from an instant, and so need no zone.
func (f Format) IsEpoch() bool { return f.unit != 0 && f.unit != spreadsheetDays && !f.isWall }

// String describes f.
func (f Format) String() string {
	switch {
	case f.layout != "":
		return "like " + f.layout
	case f.unit == spreadsheetDays:
		return "spreadsheet days"
	case f.unit == sinceOrigin:
		return fmt.Sprintf("steps of %v since %v", time.Duration(f.step*1e6), time.UnixMilli(f.origin).UTC().Format(time.DateTime))
	case f.unit != 0:
		return "epoch " + [...]string{"", "seconds", "milliseconds", "microseconds", "nanoseconds"}[f.unit]
	case f.order != 0:
		return f.order.String()
	}
	return "ISO 8601, or a month by name"
}
