package request

import (
	"context"
	"iter"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
)

// A Request is a parsed query. A nil or zero field was not given. Send it as
// JSON: gob cannot tell a pointer to zero from nil.
type Request struct {
	Kind Kind

	// Where: at most one of Box, Circle and Polygon.
	Box      *geo.Box    `json:",omitzero"`
	Circle   *geo.Circle `json:",omitzero"`
	Polygon  []byte      `json:",omitzero"` // GeoJSON text, never a path
	ZoneName string      `json:",omitzero"`
	// LongEdges reads the edges of Polygon as RFC 7946 does. On a Plane, GeoJSON is taken as written.
	LongEdges bool `json:",omitzero"`
	Plane     bool `json:",omitzero"`
	// The gates: one of Line, which has the points of each, and Lines, which is GeoJSON text.
	Line  [][]geo.Point `json:",omitzero"`
	Lines []byte        `json:",omitzero"`

	// Who.
	Collection string   `json:",omitzero"`
	IDs        []string `json:",omitzero"`
	Tags       []string `json:",omitzero"`
	Where      []string `json:",omitzero"` // conditions that must all hold
	// With chooses the second objects of pairs, if they are not chosen as the first are.
	With *Side `json:",omitzero"`

	// When. Now is the client's present, from which notes are ranked by age.
	Now     geo.Time       `json:",omitzero"`
	At      *geo.Time      `json:",omitzero"`
	From    *geo.Time      `json:",omitzero"`
	To      *geo.Time      `json:",omitzero"`
	Predict *geo.Time      `json:",omitzero"`
	MaxAge  *time.Duration `json:",omitzero"`
	// Places are those of a [Selection].
	Places []Place `json:",omitzero"`
	// Interpolate is the longest step between reports, and Every resamples the steps.
	Interpolate *time.Duration `json:",omitzero"`
	Every       time.Duration  `json:",omitzero"`

	// What.
	Count    bool           `json:",omitzero"`
	All      bool           `json:",omitzero"`
	Point    *geo.Point     `json:",omitzero"`
	K        int            `json:",omitzero"`
	Distance float64        `json:",omitzero"`
	Gap      *time.Duration `json:",omitzero"`
	MinDwell time.Duration  `json:",omitzero"`
	Grid     Grid           `json:",omitzero"`
	Cell     engine.Grid    `json:",omitzero"`

	// By splits the count. Its hours and days are those of TimeZone, or of UTC.
	By       string `json:",omitzero"`
	TimeZone string `json:",omitzero"`

	// How far objects may be from their reports, and the least chance that counts.
	Uncertainty engine.Uncertainty `json:",omitzero"`
	Threshold   float64            `json:",omitzero"`

	// Which page of the rows; see [ReadPage].
	Limit int     `json:",omitzero"`
	After *Cursor `json:",omitzero"`

	// Which notes, and how they rank if K is set.
	Words        []string      `json:",omitzero"`
	Any          bool          `json:",omitzero"`
	HalfDistance float64       `json:",omitzero"`
	HalfAge      time.Duration `json:",omitzero"`

	// Select names more columns: attributes, speed, heading or tags.
	Select []string `json:",omitzero"`

	// OnlyAttributes are those whose values are listed, or nil for all.
	OnlyAttributes []string `json:",omitzero"`

	// Format is how the client wants the rows written, or "" for its default.
	Format string `json:",omitzero"`
	// SpeedUnit is the metres a second in the unit that speeds are written in.
	SpeedUnit float64 `json:",omitzero"`
	// Locate asks for the places of pairs and visits and the lines of trips, which only
	// a map needs and which cost more. Parse sets it for GeoJSON and Parquet.
	Locate bool `json:",omitzero"`
}

// An Answerer answers requests: one engine, or a cluster of them.
type Answerer interface {
	// Space returns where the objects move.
	Space() geo.Space
	// Answer yields the rows that answer r, in the order of its kind.
	// An error is the last thing yielded. The work stops when ctx ends or the
	// loop is left.
	Answer(ctx context.Context, r *Request) iter.Seq2[Row, error]
}

// IsPresent reports whether r asks about the objects' newest reports.
func (r *Request) IsPresent() bool { return r.At == nil && r.Predict == nil && !r.IsHistory() }

// IsHistory reports whether r asks about every report of a past interval.
func (r *Request) IsHistory() bool {
	return r.Kind.Descriptor().history || r.Predict == nil && (r.From != nil || r.To != nil)
}

func (r *Request) hasRegion() bool { return r.Box != nil || r.Circle != nil || r.Polygon != nil }

// Interval returns the ends of the interval that r asks about, past or
// predicted. An end that was not given is [geo.MinTime] or [geo.MaxTime].
func (r *Request) Interval() (from, to geo.Time) {
	from, to = geo.MinTime, geo.MaxTime
	if r.From != nil {
		from = *r.From
	}
	if r.Predict != nil {
		from = *r.Predict
	}
	if r.To != nil {
		to = *r.To
	}
	return from, to
}
