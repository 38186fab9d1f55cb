package stamp

import (
	"bytes"
	"time"
)

// A reading is a written date and clock taken apart, before it is known which
// part of the date is which.
type reading struct {
	parts  [3]int
	widths [3]int // in digits; 0 for a month's name
	n      int
	dashed bool
	colons bool // as EXIF has between the parts of a date

	hour, minute, second, milli int
	hasClock, hasSeconds        bool

	offset  int // seconds east
	hasZone bool
	// A zone that is not an offset: one such as Europe/Paris, or one such as CST.
	zoneName []byte
	isVague  bool
}

// scan takes s apart. It accepts the date and the clock in either order, with
// a weekday, AM or PM and a zone, but nothing that it does not understand.
func (r *reading) scan(s []byte) bool {
	if millis, ok := bytes.CutPrefix(s, []byte("/Date(")); ok {
		return r.scanDotNet(millis)
	}
	afterClock := false // where a sign starts an offset instead of joining a date
	for len(s) > 0 {
		ok := true
		switch c := s[0]; {
		case isDigit(c):
			had := r.hasClock
			s, ok = r.scanDigits(s)
			afterClock = r.hasClock != had
		case isLetter(c):
			s, ok = r.scanWord(s)
		case afterClock && (c == '+' || c == '-'):
			s, ok = r.scanOffset(s)
		case c == '-':
			r.dashed, s = true, s[1:]
		case r.hasZone && (c == '(' || c == '['): // JavaScript and Java add the zone's name
			s, ok = nil, s[len(s)-1] == ')' || s[len(s)-1] == ']'
		case r.hasClock && (c == '(' || c == ')' || c == '['):
			s = s[1:]
		case c == ' ' || c == '/' || c == '.' || c == ',' || c == '_' || c == ':':
			s = s[1:]
		default:
			s, ok = skipWideSpace(s)
		}
		if !ok {
			return false
		}
	}
	// 24:00 is the end of the day, and a 60th second is a leap second.
	return r.minute < 60 && r.second <= 60 && (r.hour < 24 || r.hour == 24 && r.minute+r.second+r.milli == 0)
}

// scanDotNet reads the rest of /Date(1711353600000+0100)/, whose count is in UTC whatever its offset.
func (r *reading) scanDotNet(s []byte) bool {
	const maxWidth = 14
	unsigned := bytes.TrimPrefix(s, []byte("-"))
	millis, width := digits(unsigned)
	if len(unsigned) < len(s) {
		millis = -millis
	}
	t := time.UnixMilli(int64(millis)).UTC()
	*r = reading{parts: [3]int{t.Year(), int(t.Month()), t.Day()}, widths: [3]int{4, 2, 2}, n: 3, hasClock: true, hasSeconds: true, hasZone: true}
	r.hour, r.minute, r.second = t.Clock()
	r.milli = t.Nanosecond() / 1e6
	return width > 0 && width <= maxWidth && bytes.HasSuffix(s, []byte(")/"))
}

func skipWideSpace(s []byte) ([]byte, bool) {
	for _, space := range [...]string{"\u00a0", "\u202f", "年", "月", "日", "년", "월", "일"} {
		if len(s) >= len(space) && string(s[:len(space)]) == space {
			return s[len(space):], true
		}
	}
	return nil, false
}

func (r *reading) scanDigits(s []byte) ([]byte, bool) {
	value, width := digits(s)
	rest := s[width:]
	var next byte
	if len(rest) > 1 && isDigit(rest[1]) {
		next = rest[0]
	}
	switch {
	case r.colons && r.n < 3:
		r.parts[r.n], r.widths[r.n] = value, width
		r.n++
		return rest, width == 2
	case !r.hasClock && width <= 2 && (next == ':' || r.n == 3 && (next == '.' || next == '-' && len(rest) > 5 && rest[3] == '-')):
		return r.scanClock(value, rest)
	case r.n == 0 && width >= 8:
		// Only from 1900, so that a count of seconds is not taken for a date.
		year, _ := digits(s[:4])
		r.parts, r.widths, r.n = [3]int{year, two(s[4:]), two(s[6:])}, [3]int{4, 2, 2}, 3
		return s[8:], year >= 1900 && year < 2100
	case r.n < 3:
		r.parts[r.n], r.widths[r.n], r.colons = value, width, r.n == 0 && width == 4 && next == ':'
		r.n++
		return rest, width <= 2 || width == 4
	case r.hasClock:
		return nil, false
	}
	r.hasClock = true
	switch width {
	case 1, 2:
		r.hour = value
	case 4:
		r.hour, r.minute = value/100, value%100
	case 6, 9, 12: // the digits after the seconds are their fraction
		r.hour, r.minute, r.second, r.hasSeconds = two(s), two(s[2:]), two(s[4:]), true
		if r.milli, rest = fraction(rest); width > 6 {
			r.milli, _ = digits(s[6:9])
		}
	default:
		return nil, false
	}
	return rest, true
}

func (r *reading) scanClock(hour int, s []byte) ([]byte, bool) {
	r.hour, r.hasClock = hour, true
	mark := s[0]
	minute, width := digits(s[1:])
	r.minute, s = minute, s[1+width:]
	if width > 2 || len(s) < 2 || s[0] != mark {
		return s, width <= 2
	}
	r.second, width = digits(s[1:])
	r.hasSeconds = true
	r.milli, s = fraction(s[1+width:])
	return s, width == 1 || width == 2
}

func (r *reading) scanOffset(s []byte) ([]byte, bool) {
	value, width := digits(s[1:])
	hours, minutes, rest := value, 0, s[1+width:]
	switch {
	case width == 4:
		hours, minutes = value/100, value%100
	case width != 1 && width != 2:
		return nil, false
	case len(rest) >= 3 && rest[0] == ':':
		minutes, rest = two(rest[1:]), rest[3:]
	}
	r.offset, r.hasZone = hours*3600+minutes*60, true
	if s[0] == '-' {
		r.offset = -r.offset
	}
	return rest, hours <= 18 && minutes < 60
}

func (r *reading) scanWord(s []byte) ([]byte, bool) {
	if r.hasClock {
		if rest, ok := r.scanPhrase(s); ok {
			return rest, true
		}
	}
	var lower [len("septiembre")]byte
	n := 0
	const accent = 0xc3 // which starts é, ä and their like
	for ; n < len(s) && (isLetter(s[n]) || s[n] == accent || n > 0 && s[n-1] == accent); n++ {
		if n == len(lower) {
			return nil, false
		}
		if lower[n] = s[n]; isLetter(s[n]) {
			lower[n] |= 0x20
		}
	}
	w, ok := words[string(lower[:n])]
	switch w.kind {
	case monthWord:
		if r.n == 3 {
			return nil, false
		}
		r.parts[r.n] = w.value
		r.n++
	case halfDayWord:
		ok = r.hasClock && r.hour <= 12
		r.hour = r.hour%12 + w.value
	case zoneWord:
		if !r.hasZone {
			r.offset, r.hasZone = w.value, true
		}
	case vagueWord:
		r.isVague = true
	case fillerWord:
	}
	return s[n:], ok
}

// scanPhrase reads what may follow a clock, and is more than a word.
func (r *reading) scanPhrase(s []byte) (rest []byte, ok bool) {
	switch {
	case len(s) < len("a.m"):
	case s[1] == '.' && (s[0]|0x20 == 'a' || s[0]|0x20 == 'p'):
		if rest = bytes.TrimLeft(s[2:], " \u00a0\u202f"); len(rest) > 0 && rest[0]|0x20 == 'm' {
			_, ok = r.scanWord([]byte{s[0], 'm'})
			return rest[1:], ok
		}
	case s[0] == 'm' && s[1] == '=': // Go's monotonic clock
		return nil, true
	case r.n == 3 && bytes.IndexByte(s, '/') > 0 && bytes.IndexByte(s, ' ') < 0 && namedZone.Match(s):
		r.zoneName = bytes.TrimRight(s, "])")
		return nil, true
	}
	return nil, false
}

// orders returns the orders, as bits, in which the date could be meant, whether
// or not it would exist. A year of two digits leads only where dashes follow it.
func (r *reading) orders() uint8 {
	w := r.widths
	switch {
	case r.n < 3 || w[2] == 0 || w[1] == 4 || w[0] == 0 && w[1] == 0:
		return 0
	case w[0] == 4:
		return 1 << yearFirst
	case w[0] == 0:
		return 1 << monthFirst
	case w[1] == 0:
		return 1 << dayFirst
	case w[2] != 4 && w[0] == 2 && r.dashed:
		return 1<<dayFirst | 1<<monthFirst | 1<<yearFirst
	}
	return 1<<dayFirst | 1<<monthFirst
}

// day returns the date as days since 1970, and false if there is no such date.
func (r *reading) day(o order) (int64, bool) {
	at := [...][3]int{dayFirst: {2, 1, 0}, monthFirst: {2, 0, 1}, yearFirst: {0, 1, 2}}[o]
	year := r.parts[at[0]]
	switch width := r.widths[at[0]]; {
	case width == 2 && year < 69: // the pivot of POSIX
		year += 2000
	case width == 2:
		year += 1900
	case width != 4:
		return 0, false
	}
	return civilDay(year, r.parts[at[1]], r.parts[at[2]])
}

var daysBefore = [...]int{0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365}

func civilDay(year, month, day int) (int64, bool) {
	if year < 1 || year > 9999 || month < 1 || month > 12 || day < 1 {
		return 0, false
	}
	before, length := daysBefore[month-1], daysBefore[month]-daysBefore[month-1]
	if year%4 == 0 && (year%100 != 0 || year%400 == 0) {
		if month == 2 {
			length++
		} else if month > 2 {
			before++
		}
	}
	const daysBefore1970 = 719162
	past := uint(year - 1)
	return int64(past*365+past/4-past/100+past/400) + int64(before+day-1-daysBefore1970), day <= length
}

// digits returns the number that s starts with, and its width. The number wraps
// if it is wider than an int.
func digits(s []byte) (value, width int) {
	for ; width < len(s) && isDigit(s[width]); width++ {
		value = value*10 + int(s[width]-'0')
	}
	return value, width
}

// two returns the number in the first two bytes, or one too large for any part
// of a date if they are not digits.
func two(s []byte) int {
	tens, ones := s[0]-'0', s[1]-'0'
	if tens > 9 || ones > 9 {
		return 1 << 16
	}
	return int(tens)*10 + int(ones)
}

// fraction returns the thousandths of the decimals that s starts with, if any.
func fraction(s []byte) (thousandths int, rest []byte) {
	if len(s) < 2 || s[0] != '.' && s[0] != ',' || !isDigit(s[1]) {
		return 0, s
	}
	i := 1
	for scale := 100; i < len(s) && isDigit(s[i]); i, scale = i+1, scale/10 {
		thousandths += int(s[i]-'0') * scale
	}
	return thousandths, s[i:]
}

func isDigit(c byte) bool  { return c-'0' <= 9 }
func isLetter(c byte) bool { return (c|0x20)-'a' < 26 }
