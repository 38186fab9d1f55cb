package stamp

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"strconv"
	"strings"
	"time"

	"github.com/mmgrid/mmgrid/geo"
)

// The reasons to refuse a time. Each reads on from the value.
var (
	errNotTime   = errors.New("is not a date and time (--time-format)")
	errNoSuchDay = errors.New("is not a date that exists")
	errNotCount  = errors.New("is not a number, as the other times are")
	errOtherUnit = errors.New("is in another unit than the other times")
	errOpenOrder = errors.New("may have the day or the month first (--time-format dmy or mdy)")

	errVagueZone = errors.New("has a zone that several places call so; name it with --tz")

	// ErrSkipped means that the clocks of the zone never showed the time.
	ErrSkipped = errors.New("does not exist in its zone: the clocks went forward")
	// ErrMixed means that the value puts in doubt how the others were read.
	ErrMixed = errors.New("day and month change places within the file; say which rows to keep with --time-format dmy or mdy")
)

const (
	secondsPerDay = 24 * 60 * 60
	millisPerYear = 365 * secondsPerDay * 1000
)

// A Parser reads times in one format. It is not safe for concurrent use.
type Parser struct {
	Format
	// Zone is that of times written without one; nil is UTC.
	Zone *time.Location
	// Fold is set by a time within a day of Zone's clocks going back. The caller clears it.
	Fold Fold

	// Zone is offset milliseconds east for all clock readings in [from, to).
	from, to, offset int64
	named            *time.Location // the last that a time named
}

// A Fold is a change in which the clocks go back, and show some times twice.
type Fold struct {
	// Shift is how far they go back, in milliseconds.
	Shift int64
	// IsInside says that the time is one of those. It is read as the first.
	IsInside bool
}

// Parse returns the time that s spells, rounded down to the millisecond. An
// error is a predicate, to be written after s.
func (p *Parser) Parse(s []byte) (geo.Time, error) {
	switch {
	case p.unit != 0:
		return p.parseCount(s)
	case p.layout != "":
		return p.parseLayout(string(s))
	}
	if wall, rest, ok := scanISO(s); ok {
		if len(rest) == 0 {
			return p.local(wall)
		}
		if len(rest) == 1 && rest[0] == 'Z' {
			return geo.Time(wall), nil
		}
		if rest[0] == '+' || rest[0] == '-' {
			var r reading
			if rest, ok = r.scanOffset(rest); ok && len(rest) == 0 {
				return geo.Time(wall - int64(r.offset)*1000), nil
			}
		}
	}
	return p.parseWritten(s)
}

// scanISO is the short way for 2006-01-02T15:04:05.000, which most files use.
func scanISO(s []byte) (wall int64, rest []byte, ok bool) {
	if len(s) < 19 || s[4] != '-' || s[7] != '-' || s[10] != 'T' && s[10] != ' ' || s[13] != ':' || s[16] != ':' {
		return 0, nil, false
	}
	day, ok := civilDay(two(s)*100+two(s[2:]), two(s[5:]), two(s[8:]))
	hour, minute, second := two(s[11:]), two(s[14:]), two(s[17:])
	milli, rest := fraction(s[19:])
	return wallMillis(day, hour, minute, second, milli), rest, ok && hour < 24 && minute < 60 && second < 60
}

func wallMillis(day int64, hour, minute, second, milli int) int64 {
	return (day*secondsPerDay+int64(hour*3600+minute*60+second))*1000 + int64(milli)
}

func (p *Parser) parseWritten(s []byte) (geo.Time, error) {
	var r reading
	if !r.scan(s) {
		return 0, errNotTime
	}
	day, err := p.day(&r)
	if err != nil {
		return 0, err
	}
	wall := wallMillis(day, r.hour, r.minute, r.second, r.milli)
	switch {
	case r.hasZone:
		return geo.Time(wall - int64(r.offset)*1000), nil
	case r.zoneName != nil:
		return p.inNamedZone(wall, r.zoneName)
	case r.isVague && p.Zone == nil:
		return 0, errVagueZone
	}
	return p.local(wall)
}

func (p *Parser) day(r *reading) (int64, error) {
	possible, o := r.orders(), p.order
	switch {
	case possible == 0:
		return 0, errNotTime
	case bits.OnesCount8(possible) == 1:
		o = order(bits.TrailingZeros8(possible))
	case o == 0:
		fits, day, agree := r.fits()
		if fits == 0 {
			return 0, errNoSuchDay
		}
		if !agree {
			return 0, errOpenOrder
		}
		return day, nil
	}
	if day, ok := r.day(o); ok {
		return day, nil
	}
	if fits, _, _ := r.fits(); fits != 0 && p.witness != "" {
		return 0, fmt.Errorf("is not %v, as %q was: %w", o, p.witness, ErrMixed)
	}
	return 0, errNoSuchDay
}

// fits returns the orders, as bits, in which the date exists, and whether it is
// the same day in all of them.
func (r *reading) fits() (orders uint8, day int64, agree bool) {
	possible, agree := r.orders(), true
	for o := dayFirst; o <= yearFirst; o++ {
		if d, ok := r.day(o); ok && possible&(1<<o) != 0 {
			agree = agree && (orders == 0 || d == day)
			orders, day = orders|1<<o, d
		}
	}
	return orders, day, agree
}

func (p *Parser) parseLayout(s string) (geo.Time, error) {
	t, err := time.Parse(p.layout, s)
	if err != nil && strings.Contains(p.layout, "Z0700") { // strftime's %z also takes a colon
		t, err = time.Parse(strings.Replace(p.layout, "Z0700", "Z07:00", 1), s)
	}
	switch {
	case err != nil:
		return 0, errNotTime
	case strings.Contains(p.layout, "Z07") || strings.Contains(p.layout, "-07"):
		return geo.TimeOf(t), nil
	}
	return p.local(t.UnixMilli())
}

func (p *Parser) parseCount(s []byte) (geo.Time, error) {
	if p.unit == sinceOrigin {
		n, ok := count(s)
		t := math.Round(n*p.step) + float64(p.origin)
		if !ok || math.Abs(t) > float64(geo.MaxTime) {
			return 0, errNotCount
		}
		if p.isWall {
			return p.local(int64(t))
		}
		return geo.Time(t), nil
	}
	t, ok := countMillis(s, p.unit)
	switch {
	case !ok:
		return 0, errNotCount
	case p.unit == spreadsheetDays:
		return p.local(t)
	case p.typical != 0 && !near(t, p.typical):
		for u := seconds; u <= nanoseconds; u++ {
			if other, ok := countMillis(s, u); ok && near(other, p.typical) && !near(other, 0) {
				return 0, errOtherUnit
			}
		}
	}
	return geo.Time(t), nil
}

func near(a, b int64) bool { return max(a-b, b-a) < 2*millisPerYear }

// countMillis converts a count of u. Plain digits stay clear of floating point,
// which cannot hold a count of nanoseconds.
func countMillis(s []byte, u unit) (int64, bool) {
	const maxWidth = 19 // of an int64
	whole, width := digits(s)
	thousandths, rest := fraction(s[width:])
	if width == 0 || width > maxWidth || whole < 0 || len(rest) > 0 || u == spreadsheetDays {
		return floatMillis(s, u)
	}
	t := int64(whole)
	switch u {
	case seconds:
		t = min(t, int64(geo.MaxTime))*1000 + int64(thousandths)
	case microseconds:
		t /= 1e3
	case nanoseconds:
		t /= 1e6
	case milliseconds, spreadsheetDays, sinceOrigin:
	}
	return t, t <= int64(geo.MaxTime)
}

func floatMillis(s []byte, u unit) (int64, bool) {
	v, ok := count(s)
	switch u {
	case spreadsheetDays:
		const daysTo1970 = 25569
		v = math.Round((v-daysTo1970)*secondsPerDay) * 1000 // a sheet's decimals hold no finer time
	case seconds:
		v = math.Round(v*1e6) / 1e3
	case microseconds:
		v /= 1e3
	case nanoseconds:
		v /= 1e6
	case milliseconds, sinceOrigin:
	}
	return int64(math.Floor(v)), ok && math.Abs(v) <= float64(geo.MaxTime)
}

func count(s []byte) (float64, bool) {
	if len(bytes.Trim(s, "0123456789+-.,eE")) > 0 {
		return 0, false
	}
	v, err := strconv.ParseFloat(strings.Replace(string(s), ",", ".", 1), 64)
	return v, err == nil
}

// local returns the instant at which the clocks of the zone showed wall.
func (p *Parser) local(wall int64) (geo.Time, error) {
	if p.Zone == nil {
		return geo.Time(wall), nil
	}
	if wall >= p.from && wall < p.to {
		return geo.Time(wall - p.offset), nil
	}
	const day = secondsPerDay * 1000 // more than any offset
	before, after := p.offsetAt(wall-day), p.offsetAt(wall+day)
	fitsBefore, fitsAfter := p.offsetAt(wall-before) == before, p.offsetAt(wall-after) == after
	if before > after {
		p.Fold = Fold{before - after, fitsBefore && fitsAfter}
	}
	switch {
	case before == after:
		p.remember(wall, before)
	case fitsBefore && fitsAfter:
	case fitsAfter:
		return geo.Time(wall - after), nil
	case !fitsBefore:
		return 0, ErrSkipped
	}
	return geo.Time(wall - before), nil
}

func (p *Parser) offsetAt(t int64) int64 {
	_, east := time.UnixMilli(t).In(p.Zone).Zone()
	return int64(east) * 1000
}

// remember notes the span round wall that is a day clear of any change of the clocks.
func (p *Parser) remember(wall, offset int64) {
	p.from, p.to, p.offset = math.MinInt64, math.MaxInt64, offset
	start, end := time.UnixMilli(wall).In(p.Zone).ZoneBounds()
	if !start.IsZero() {
		p.from = start.Add(24 * time.Hour).UnixMilli()
	}
	if !end.IsZero() {
		p.to = end.Add(-24 * time.Hour).UnixMilli()
	}
}
