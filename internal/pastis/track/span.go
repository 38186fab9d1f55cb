package track

import "github.com/mmgrid/mmgrid/geo"

// A Span is a closed interval of time. It is empty if From is after To.
type Span struct {
	From, To geo.Time
}

// Never is earlier than the time of any row. It marks a row that was not found.
const Never = geo.MinTime - 1

var (
	// Always holds the time of every row.
	Always = Span{geo.MinTime, geo.MaxTime}
	// NoTime is the empty Span that Union starts from.
	NoTime = Span{geo.MaxTime + 1, Never}
)

// Between returns the times from one to another that a row can have.
// Whatever they are, differences of its ends and other rows' times do not overflow.
func Between(from, to geo.Time) Span {
	if s := (Span{from, to}); s.Overlaps(Always) {
		return s.Intersect(Always)
	}
	return NoTime
}

// Instant returns the Span of t alone.
func Instant(t geo.Time) Span { return Span{t, t} }

// Contains reports whether t is in s.
func (s Span) Contains(t geo.Time) bool { return s.From <= t && t <= s.To }

// Covers reports whether all of o is in s.
func (s Span) Covers(o Span) bool { return s.From <= o.From && o.To <= s.To }

// Overlaps reports whether s and o share an instant.
func (s Span) Overlaps(o Span) bool { return max(s.From, o.From) <= min(s.To, o.To) }

// Intersect returns the instants that s and o share.
func (s Span) Intersect(o Span) Span { return Span{max(s.From, o.From), min(s.To, o.To)} }

// Union returns the least Span that covers s and o.
func (s Span) Union(o Span) Span { return Span{min(s.From, o.From), max(s.To, o.To)} }
