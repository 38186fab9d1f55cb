package backend

import (
	"context"
	"iter"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/api/request"
)

// A Backend holds what a front end serves. It knows objects by their names, and
// is safe for concurrent use. When a method that changes something returns nil,
// the change is as durable as the backend can make it and every later query
// sees it. [ErrorOf] classifies its errors.
type Backend interface {
	request.Answerer
	// Attributes returns the names of a collection's attributes, ascending.
	Attributes(ctx context.Context, collection string) ([]string, error)
	// UnknownNames warns of the collections and attributes that r names in vain.
	UnknownNames(ctx context.Context, r *request.Request) []string

	// A backend is itself the collection without a name.
	Collection
	// In returns the collection of a name, which its first write makes.
	In(name string) Collection
	DropCollection(ctx context.Context, name string) (found bool, err error)

	// Compact takes what was forgotten, erased or dropped off the disk.
	Compact(ctx context.Context) error
	// Events yields what follows the event with the cursor after, or what is to
	// come if that is "", in all collections. It starts at once, with a [Mark] or a
	// [Gap], and goes on until ctx ends. A cursor that it cannot place gives a Gap.
	Events(ctx context.Context, after string) iter.Seq2[Event, error]

	// Ready returns why the backend should not be sent work, or nil.
	Ready(ctx context.Context) error
}

// A Collection is the part of a [Backend] that concerns one set of objects.
type Collection interface {
	// Object returns nil if there is no such object.
	Object(ctx context.Context, id string) (*request.Object, error)
	// Tags returns an object's tags in order. An unknown object has none.
	Tags(ctx context.Context, id string) ([]string, error)

	// Ingest calls read, which passes batches to the sink. What the sink took
	// is made durable even if read fails, and a failure to do so is returned in
	// preference to read's own. An empty batch says that the sender has paused,
	// and makes the rows before it visible.
	Ingest(ctx context.Context, read func(write.Sink) error) error
	// Apply validates a change and makes it.
	Apply(ctx context.Context, c Change) error
	// Configure sets the expiry and retention of a collection that has a name.
	Configure(ctx context.Context, options engine.CollectionOptions) error

	// SetFences adds or replaces all of the fences, or none.
	SetFences(ctx context.Context, fences []engine.Fence) error
	DropFence(ctx context.Context, name string) (found bool, err error)
	// Fences returns the fences by name.
	Fences(ctx context.Context) ([]engine.Fence, error)
}

// An Event is something that happened at a fence. It survives JSON.
type Event struct {
	// Cursor resumes the stream after this event. It is one line of text.
	Cursor string `json:",omitzero"`
	// Kind is that of the engine's event as text, or [Mark] or [Gap].
	Kind       string
	Collection string    `json:",omitzero"`
	Fence      string    `json:",omitzero"`
	ID         string    `json:",omitzero"`
	Time       geo.Time  `json:",omitzero"`
	Point      geo.Point `json:",omitzero"`
	// Cross is when and where the step of a cross came into the fence.
	Cross *Crossing `json:",omitzero"`
	// Missed is how many events a gap stands for, or 0 if that is not known.
	Missed uint64 `json:",omitzero"`
}

// A Crossing is a time and a place between two reports.
type Crossing struct {
	Time geo.Time `json:"time"`
	Lon  float64  `json:"lon"`
	Lat  float64  `json:"lat"`
}

// CrossingOf returns the Cross of an event, which is nil for other kinds.
func CrossingOf(e *engine.Event) *Crossing {
	if e.Kind != engine.Cross {
		return nil
	}
	return &Crossing{e.CrossTime, e.CrossPoint.X, e.CrossPoint.Y}
}

// The kinds of event that are about the stream itself.
const (
	// Mark only gives a cursor.
	Mark = "mark"
	// Gap says that events are missing.
	Gap = "gap"
)
