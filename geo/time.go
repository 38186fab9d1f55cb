package geo

import (
	"math"
	"time"
)

// A Time is an instant in milliseconds since the Unix epoch. Times before 1970
// are negative.
type Time int64

// MinTime and MaxTime bound the time of a report, some 140,000 years either
// side of 1970. As the ends of an interval they mean "since ever" and "for ever".
const (
	MinTime Time = -1 << 52
	MaxTime Time = 1 << 52
)

// TimeOf returns t rounded down to the millisecond.
func TimeOf(t time.Time) Time { return Time(t.UnixMilli()) }

// Time returns t as a [time.Time] in UTC.
func (t Time) Time() time.Time { return time.UnixMilli(int64(t)).UTC() }

// Add returns t+d, counting whole milliseconds of d. It saturates instead of
// overflowing.
func (t Time) Add(d time.Duration) Time {
	sum := t + Time(d.Milliseconds())
	switch {
	case d > 0 && sum < t:
		return math.MaxInt64
	case d < 0 && sum > t:
		return math.MinInt64
	}
	return sum
}

// String formats t as RFC 3339 in UTC, with a fraction only where it has one.
func (t Time) String() string { return t.Time().Format(time.RFC3339Nano) }
