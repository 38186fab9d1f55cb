package stamp

import (
	"fmt"
	"math"
	"math/bits"
	"slices"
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

// maxCounts is how many numbers a survey keeps to find the typical one.
const maxCounts = 1000

// A Survey finds the format of a column of times. The zero value is ready.
type Survey struct {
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

func (v *Survey) isCounts() bool { return len(v.counts) > v.written && v.compact < len(v.counts) }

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
	return Format{}, "", fmt.Errorf("no date tells whether the day or the month comes first in %q; say which with --time-format dmy, mdy or ymd", v.doubtful)
}

// countFormat picks the unit that puts the typical count between April 1970 and 2286.
func (v *Survey) countFormat() (Format, string, error) {
	if len(v.counts) == 0 {
		return Format{unit: seconds}, "", nil
	}
	slices.Sort(v.counts)
	typical := v.counts[len(v.counts)/2]
	const day1954, day2064 = 20_000, 60_000 // as spreadsheets count
	switch {
	case v.counts[0] >= day1954 && v.counts[len(v.counts)-1] < day2064:
		return Format{}, "", fmt.Errorf("the time %v may be a spreadsheet's date or a count of seconds; say which with --time-format excel or s", typical)
	case typical < 1e8:
		return Format{unit: seconds}, fmt.Sprintf("times such as %.0f are read as seconds since 1970 (--time-format)", typical), nil
	}
	u, millis := seconds, typical*1000
	for ; millis >= 1e13 && u < nanoseconds; u++ {
		millis /= 1000
	}
	return Format{unit: u, typical: int64(min(millis, 1e15))}, "", nil
}
