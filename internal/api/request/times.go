package request

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/trackio"
)

var errNotATime = errors.New("want a time such as 2020-06-30T14:05:00Z, 2020-06-30 14:05, 2020-06-30, " +
	"Unix seconds, now, or an offset from now such as -1h or +5m")

// dateAndTime splits ISO 8601 into date, clock and offset. A query string turns
// "+" into a space, so a space may stand for the offset's sign.
var dateAndTime = regexp.MustCompile(
	`^(\d{4}-\d\d-\d\d)(?:[T ](\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?)( ?Z| ?UTC| ?[ +-]\d\d(?::?\d\d)?)?)?$`)

// ParseTime reads an ISO 8601 time, Unix seconds or milliseconds, "now", or an
// offset from now such as -1h or +5m. A time that names no zone is in zone.
func ParseTime(s string, zone *time.Location, now geo.Time) (geo.Time, error) {
	if parts := dateAndTime.FindStringSubmatch(strings.ToUpper(strings.TrimSpace(s))); parts != nil {
		return parseCalendar(parts[1], parts[2], parts[3], zone)
	}
	offset, relative := strings.CutPrefix(s, "now")
	if relative && offset == "" {
		return now, nil
	}
	if n, err := parseNumber(s); err == nil {
		return parseEpoch(s, n)
	}
	if offset == "" || !strings.ContainsAny(offset[:1], "+- ") {
		if _, err := ParseDuration(s); err == nil {
			return 0, fmt.Errorf("an offset from now needs a sign: +%s is ahead and -%[1]s is back", s)
		}
		return 0, errNotATime
	}
	d, err := ParseDuration(offset[1:])
	if err != nil {
		return 0, errNotATime
	}
	if offset[0] == '-' {
		d = -d
	}
	return now.Add(d), nil
}

func parseCalendar(date, clock, offset string, zone *time.Location) (geo.Time, error) {
	switch strings.Count(clock, ":") {
	case 0:
		clock = "00:00:00"
	case 1:
		clock += ":00"
	}
	if offset = strings.TrimSpace(offset); offset != "" {
		var err error
		if zone, err = parseZone(offset); err != nil {
			return 0, errNotATime
		}
	}
	t, err := time.ParseInLocation(time.DateTime, date+" "+clock, zone)
	if err != nil {
		return 0, errors.New("there is no such date or time of day; the order is year, month, day")
	}
	if wall, _ := time.Parse(time.DateTime, date+" "+clock); wall.Format(time.DateTime) != t.Format(time.DateTime) {
		return 0, fmt.Errorf("the clocks of %v skipped that time; give it with an offset, or in UTC", zone)
	}
	return geo.TimeOf(t), nil
}

func parseEpoch(s string, n float64) (geo.Time, error) {
	// As seconds this is the year 5138, and as milliseconds 1973.
	const leastMilliseconds = 1e11
	for _, layout := range []string{"2006", "20060102", "20060102150405"} {
		if t, err := time.Parse(layout, s); err == nil && t.Year() >= 1800 && t.Year() < 2200 {
			return 0, errors.New("this could be a date or Unix time; write a date as " +
				t.Format(time.DateOnly) + ", or Unix time as " + s + ".0")
		}
	}
	switch size := math.Abs(n); {
	case strings.HasPrefix(s, "+") || strings.HasPrefix(s, " "):
		return 0, errors.New("an offset from now needs a unit, such as +30s or +5m")
	case size < leastMilliseconds:
		return geo.Time(math.Round(n * 1000)), nil
	case size < leastMilliseconds*1000:
		return geo.Time(math.Floor(n)), nil
	}
	return 0, errors.New("too large for Unix seconds or milliseconds")
}

// parseZone reads a time zone. A query string turns "+" into a space, so an
// offset may have lost its sign.
func parseZone(s string) (*time.Location, error) {
	if s = strings.TrimSpace(s); s != "" && isDigits(s[:1]) {
		s = "+" + s
	}
	return trackio.ParseZone(s)
}

var leadingDays = regexp.MustCompile(`^(\d+(?:\.\d+)?)d(.*)$`)

// ParseDuration reads a duration that is not negative, such as 30s, 10m, 1h30m
// or 2d. A day is 24 hours.
func ParseDuration(s string) (time.Duration, error) {
	const longest = 250 * 365 * 24 * time.Hour
	s, days := strings.TrimSpace(s), 0.0
	if parts := leadingDays.FindStringSubmatch(s); parts != nil {
		days, _ = strconv.ParseFloat(parts[1], 64) // infinite if too large
		if s = parts[2]; s == "" {
			s = "0"
		}
	}
	d, err := time.ParseDuration(s)
	switch {
	case err != nil:
		return 0, errors.New("want a duration with a unit, such as 30s, 10m, 1h30m or 2d")
	case d < 0:
		return 0, errors.New("a duration cannot be negative")
	case days*24+d.Hours() > longest.Hours():
		return 0, errors.New("a duration cannot be longer than 250 years")
	}
	return d + time.Duration(math.Round(days*float64(24*time.Hour))), nil
}
