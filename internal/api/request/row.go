package request

import (
	"iter"

	"github.com/mmgrid/mmgrid/geo"
)

// A Row is one line of an answer. Each kind of query fills the fields that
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
	// Distance is from the point asked about, between a pair, travelled, or a disc's radius.
	Distance float64 `json:",omitzero"`

	// The other object of a pair. A cell or a flow runs from Point to OtherPoint.
	Other      string    `json:",omitzero"`
	OtherPoint geo.Point `json:",omitzero"`

	// A visit, a stay or a journey lasts from Time to Last.
	Last    geo.Time `json:",omitzero"`
	Entered bool     `json:",omitzero"`
	// Left says that a visit was left, or that a crossing ends on the left.
	Left bool `json:",omitzero"`
	// Zone names a zone or a gate. A flow goes from it to OtherZone.
	Zone      string `json:",omitzero"`
	OtherZone string `json:",omitzero"`
	// Line is the way of a trip, if [Request.Locate] is set.
	Line []geo.Point `json:",omitzero"`

	// A note, and how well it ranks; or in Score a probability, and whether it is certain.
	Text    string  `json:",omitzero"`
	Score   float64 `json:",omitzero"`
	Certain bool    `json:",omitzero"`

	// Values has one for each name of [Request.Select]; for a pair, first those of ID and
	// then those of Other. Tags are the object's if they are selected.
	Values []geo.Value `json:",omitzero"`
	Tags   []string    `json:",omitzero"`

	// Count is the reports of a stay, a journey or a cell, the trips of a flow, the
	// sum of Density, or the answer of a request with Count set.
	Count int64 `json:",omitzero"`
	// Objects is how many were in a cell.
	Objects int64 `json:",omitzero"`
	// Group is the value of the attribute by which Count is split.
	Group geo.Value `json:",omitzero"`
	// Texts is how many of an attribute's values are texts, where Count is its numbers.
	Texts      int64              `json:",omitzero"`
	Collection *CollectionSummary `json:",omitzero"`
	// Summary is the whole answer of [Info].
	Summary *Summary `json:",omitzero"`
	// Density has the count of each cell of the request's [Grid].
	Density []uint32 `json:",omitzero"`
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
