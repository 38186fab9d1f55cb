package stamp

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"slices"
	"time"
)

// A Shape is what a value looks like.
type Shape uint8

// The shapes.
const (
	Other   Shape = iota
	Count         // one number: 1711353600, or a date run together
	Clock         // 08:00:00
	Date          // 25.03.2024
	Instant       // a date and a clock
)

// ShapeOf returns the shape of s.
func ShapeOf(s []byte) Shape {
	if _, ok := count(s); ok {
		return Count
	}
	var r reading
	switch {
	case !r.scan(s):
	case r.n == 0 && r.hasClock:
		return Clock
	case r.orders() != 0 && r.hasClock:
		return Instant
	case r.orders() != 0:
		return Date
	}
	return Other
}

// ErrOpenOrder is the error of a survey whose dates could all be read in another order.
var ErrOpenOrder = errors.New("no date tells whether the day or the month comes first")

// maxCounts is how many numbers a survey keeps to find the typical one.
const maxCounts = 1000

// A Survey finds the format of a column of times. The zero value is ready.
type Survey struct {
	// IsEpoch says that the column's name calls its numbers Unix time.
	IsEpoch bool
	// MayBeRelative says that small numbers are to be expected, as in a simulation.
	MayBeRelative bool

	example string // of counts
	unlike  uint32 // the stampPatterns that some count does not fit, as bits
	counts  []float64
	compact int  // how many of counts are also dates run together
	zero    bool // 0 was seen, which fits every unit
	written int

	excluded  uint8  // the orders that some date rules out, as bits
	doubtful  string // a date that does not show its order
	differ    bool   // doubtful is another day in another order
	witness   string // the date that last ruled out an order
	objection string // a date that fits none of the orders left
}

// Add takes one value into account.
func (v *Survey) Add(s []byte) {
	var r reading
	var fits uint8
	agree := true
	if r.scan(s) {
		fits, _, agree = r.fits()
	}
	if n, ok := count(s); ok {
		v.zero = v.zero || n == 0
		if n != 0 && len(v.counts) < maxCounts {
			v.counts = append(v.counts, math.Abs(n))
			v.addCount(string(s))
			if fits != 0 {
				v.compact++
			}
		}
		return
	}
	if fits == 0 {
		return
	}
	v.written++
	if bits.OnesCount8(r.orders()) == 1 {
		return
	}
	if v.doubtful == "" || !agree && !v.differ {
		v.doubtful, v.differ = string(s), !agree
	}
	switch left := v.left(); {
	case left&fits == 0:
		v.objection = string(s)
	case left&fits != left:
		v.excluded |= ^fits
		v.witness = string(s)
	}
}

func (v *Survey) left() uint8 { return (1<<dayFirst | 1<<monthFirst | 1<<yearFirst) &^ v.excluded }

func (v *Survey) isCounts() bool { return len(v.counts) > v.written && 10*v.compact <= 9*len(v.counts) }

// Settled reports whether more values are unlikely to tell more.
func (v *Survey) Settled() bool {
	return len(v.counts)+v.written > 0 && (v.isCounts() || v.doubtful == "" || bits.OnesCount8(v.left()) == 1)
}

// Format returns the format of the values, with a warning if it is a guess, or
// an error if a guess would not do.
func (v *Survey) Format() (f Format, warning string, err error) {
	switch left := v.left(); {
	case v.isCounts() || v.zero && len(v.counts)+v.written == 0:
		return v.countFormat()
	case v.doubtful == "":
		return Format{}, "", nil
	case v.objection != "":
		return Format{}, "", fmt.Errorf("the times %q and %q disagree: %w", v.witness, v.objection, ErrMixed)
	case bits.OnesCount8(left) == 1:
		return Format{order: order(bits.TrailingZeros8(left)), witness: v.witness}, "", nil
	case !v.differ:
		return Format{}, "", nil
	}
	return Format{}, "", fmt.Errorf("%w in %q; say which with --time-format dmy, mdy or ymd", ErrOpenOrder, v.doubtful)
}

// stampPatterns are the ways to run a time's digits together that leave its order open.
var stampPatterns = [...]struct{ pattern, layout string }{
	{"%y%m%d%H%M%S", "060102150405"}, {"%d%m%y%H%M%S", "020106150405"}, {"%m%d%y%H%M%S", "010206150405"},
	{"%d%m%Y%H%M%S", "02012006150405"}, {"%m%d%Y%H%M%S", "01022006150405"}, {"%d%m%Y%H%M", "020120061504"},
	{"%y%m%d%H%M", "0601021504"}, {"%d%m%y%H%M", "0201061504"},
}

func (v *Survey) addCount(text string) {
	v.example = cmp.Or(v.example, text)
	for i, p := range stampPatterns {
		if v.unlike&(1<<i) != 0 {
			continue
		}
		if t, err := time.Parse(p.layout, text); err != nil || t.Year() < 1950 || t.Year() > 2100 {
			v.unlike |= 1 << i
		}
	}
}

// stampPattern returns a pattern that the counts fit too well for Unix time, or "".
func (v *Survey) stampPattern(typical float64) string {
	// Of today's Unix times in seconds, one in a hundred fits, but never more than a minute's in a row.
	const year2040, mostByChance = 2.2e9, 60
	i := bits.TrailingZeros32(^v.unlike)
	if v.IsEpoch || i >= len(stampPatterns) ||
		len(v.example) == len("1711353600") && v.example[0] != '0' && typical < year2040 && len(slices.Compact(slices.Clone(v.counts))) <= mostByChance {
		return ""
	}
	return stampPatterns[i].pattern
}

// IsLikelyEpoch reports whether s is a count that is a time from 2001 to 2039 in some unit.
func IsLikelyEpoch(s []byte) bool {
	n, _ := count(s)
	for range nanoseconds {
		if n >= 1e9 && n < 2.2e9 {
			return true
		}
		n /= 1000
	}
	return false
}

// IsRunTogether reports whether s is a date and a clock as one number, from the year down.
func IsRunTogether(s []byte) bool {
	var r reading
	if len(s) < len("200601021504") || !r.scan(s) {
		return false
	}
	fits, _, _ := r.fits()
	return fits != 0
}

// countFormat picks the unit that puts the typical count between 1973 and 2100.
func (v *Survey) countFormat() (Format, string, error) {
	if len(v.counts) == 0 {
		return Format{unit: seconds}, "", nil
	}
	slices.Sort(v.counts)
	typical := v.counts[len(v.counts)/2]
	const day1954, day2064 = 20_000, 60_000                       // as spreadsheets count
	const year1973, year2100, countsFromStart = 1e8, 41e8, 10_000 // in seconds
	switch {
	case v.counts[0] >= day1954 && v.counts[len(v.counts)-1] < day2064:
		return Format{}, "", fmt.Errorf("the time %v may be a spreadsheet's date or a count of seconds; say which with --time-format excel or s", typical)
	case v.stampPattern(typical) != "":
		return Format{}, "", fmt.Errorf("the time %s may be Unix time, or a date and a clock run together; say which with --time-format s, ms or a pattern such as %s",
			v.example, v.stampPattern(typical))
	case typical < year1973 && (v.MayBeRelative || v.IsEpoch || v.zero || v.counts[0] < countsFromStart):
		return Format{unit: seconds}, fmt.Sprintf("times such as %.0f are read as seconds since 1970 (--time-format)", typical), nil
	}
	u, millis := seconds, typical*1000
	for ; millis >= 1e13 && u < nanoseconds; u++ {
		millis /= 1000
	}
	isTicks := u == nanoseconds && millis > 6.3e11 && millis < 6.45e11 // of this century, and not of 1990
	if !v.MayBeRelative && !v.IsEpoch && (millis < 1000*year1973 || millis > 1000*year2100 || isTicks) {
		return Format{}, "", fmt.Errorf("as Unix time, %s would be in %d; say what it counts with --time-format s, ms, us, ns, ticks, julian, "+
			"'seconds since 2024-03-24' or a pattern", v.example, time.UnixMilli(int64(min(millis, 1e15))).UTC().Year())
	}
	return Format{unit: u, typical: int64(min(millis, 1e15))}, "", nil
}
