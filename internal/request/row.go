package request

import (
	"iter"

	"github.com/mmgrid/mmgrid/geo"
)

// A Row is one line of an answer. Each kind of question fills the fields that
// its columns show; see [Request.Columns]. Rows survive gob and JSON.
type Row struct {
	// ID names the object, or the lesser one of a pair.
	ID string `json:",omitzero"`
	// Time and Point are those of a report or a note, or of the start of a
	// visit; a stay's Point is its middle. Pairs and visits have a Point only if
	// Located is set.
	Time     geo.Time     `json:",omitzero"`
	Point    geo.Point    `json:",omitzero"`
	Velocity geo.Velocity `json:",omitzero"`
	Located  bool         `json:",omitzero"`
	// Distance is from the point asked about, between a pair, or travelled.
	Distance float64 `json:",omitzero"`

	// The other object of a pair.
	Other      string    `json:",omitzero"`
	OtherPoint geo.Point `json:",omitzero"`

	// A visit, a stay or a journey lasts from Time to Last.
	Last    geo.Time `json:",omitzero"`
	Zone    string   `json:",omitzero"`
	Entered bool     `json:",omitzero"`
	Left    bool     `json:",omitzero"`

	// A note, and how well it ranks.
	Text  string  `json:",omitzero"`
	Score float64 `json:",omitzero"`

	// Count is the reports of a stay or a journey, or the whole answer of a
	// request with Count set.
	Count int64 `json:",omitzero"`
	// Summary is the whole answer of [Info].
	Summary *Summary `json:",omitzero"`
}

// Replay yields rows that are at hand as an answer.
func Replay(rows []Row) iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		for _, row := range rows {
			if !yield(row, nil) {
				return
			}
		}
	}
}

// A Summary says what a source holds. From, To and Bounds mean nothing while it
// holds no report.
type Summary struct {
	Reports, Objects, Rejected int64
	From, To                   geo.Time
	Bounds                     geo.Box
	// Memory and Disk are in bytes.
	Memory, Disk int64
	// Files says how each file was read, if the source was files.
	Files []Reading `json:",omitzero"`
}

// A Reading says how one file was read.
type Reading struct {
	File  string
	Facts []Fact
}

// A Fact is one thing that was found out or decided about a file.
type Fact struct {
	Name, Value string
}

// IsEmpty reports whether nothing has been reported.
func (s *Summary) IsEmpty() bool { return s.Reports == 0 && s.Objects == 0 }

// add folds in the summary of a shard that holds other objects.
func (s *Summary) add(other *Summary) {
	switch {
	case other.IsEmpty():
	case s.IsEmpty():
		s.From, s.To, s.Bounds = other.From, other.To, other.Bounds
	default:
		s.From, s.To = min(s.From, other.From), max(s.To, other.To)
		a, b := s.Bounds, other.Bounds
		s.Bounds.Min = geo.Point{X: min(a.Min.X, b.Min.X), Y: min(a.Min.Y, b.Min.Y)}
		s.Bounds.Max = geo.Point{X: max(a.Max.X, b.Max.X), Y: max(a.Max.Y, b.Max.Y)}
	}
	s.Reports += other.Reports
	s.Objects += other.Objects
	s.Rejected += other.Rejected
	s.Memory += other.Memory
	s.Disk += other.Disk
	s.Files = append(s.Files, other.Files...)
}
