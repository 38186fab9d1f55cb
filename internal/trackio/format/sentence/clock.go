package sentence

import (
	"strings"
	"time"
)

// A Clock follows the time of a GPS receiver, of whose sentences only some have a date.
type Clock struct {
	now time.Time // zero until there has been a date
}

// Now returns the time of the last sentence that had a date, or that was given to At.
func (c *Clock) Now() (time.Time, bool) { return c.now, !c.now.IsZero() }

// Set takes the date and time from a sentence, and reports whether that has them.
func (c *Clock) Set(s *Sentence) bool {
	var layout, date string
	switch s.Kind {
	case "RMC":
		layout, date = "020106", s.Field(8) // Years from 69 on are in the twentieth century.
	case "ZDA":
		layout, date = "02,01,2006", strings.Join([]string{s.Field(1), s.Field(2), s.Field(3)}, ",")
	default:
		return false
	}
	day, err := time.Parse(layout, date)
	since, ok := sinceMidnight(s.Field(0))
	if ok = ok && err == nil; ok {
		c.now = day.Add(since)
	}
	return ok
}

// At moves the clock to the nearest instant with a time of day, and returns that.
func (c *Clock) At(hhmmss string) (time.Time, bool) {
	since, ok := sinceMidnight(hhmmss)
	if !ok || c.now.IsZero() {
		return time.Time{}, false
	}
	c.now = c.now.Add(-since).Round(24 * time.Hour).Add(since)
	return c.now, true
}

func sinceMidnight(hhmmss string) (time.Duration, bool) {
	t, err := time.Parse("150405", strings.Replace(hhmmss, "235960", "235959", 1)) // a leap second
	return t.Sub(time.Date(0, 1, 1, 0, 0, 0, 0, time.UTC)), err == nil
}
