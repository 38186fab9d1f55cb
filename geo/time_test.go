package geo_test

import (
	"math"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/geo"
)

func TestTimesRoundDownOnBothSidesOf1970(t *testing.T) {
	for _, c := range []struct {
		time time.Time
		want geo.Time
		text string
	}{
		{time.Unix(0, 999_999), 0, "1970-01-01T00:00:00Z"},
		{time.Unix(0, -1), -1, "1969-12-31T23:59:59.999Z"},
		{time.Date(2024, 5, 1, 14, 0, 0, 250e6, time.FixedZone("", 2*3600)), 1714564800250, "2024-05-01T12:00:00.25Z"},
	} {
		got := geo.TimeOf(c.time)
		if got != c.want || got.String() != c.text || !got.Time().Equal(c.time.Truncate(time.Millisecond)) {
			t.Errorf("%v is %d, %v; want %d, %s", c.time, got, got, c.want, c.text)
		}
	}
}

func TestAddCountsWholeMillisecondsAndSaturates(t *testing.T) {
	for _, c := range []struct {
		from geo.Time
		add  time.Duration
		want geo.Time
	}{
		{5, 1999 * time.Microsecond, 6},
		{5, -1999 * time.Microsecond, 4},
		{math.MaxInt64 - 1, time.Second, math.MaxInt64},
		{math.MinInt64 + 1, -time.Second, math.MinInt64},
		{math.MaxInt64, -time.Millisecond, math.MaxInt64 - 1},
	} {
		if got := c.from.Add(c.add); got != c.want {
			t.Errorf("%d + %v = %d, want %d", c.from, c.add, got, c.want)
		}
	}
}
