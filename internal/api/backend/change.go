package backend

import (
	"errors"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
)

// An Op is a kind of [Change].
type Op string

// The kinds of change, each with the fields that it uses beside ID.
const (
	Remove  Op = "remove" // Time, AfterNewest
	Forget  Op = "forget" // Time, To
	Erase   Op = "erase"
	Tag     Op = "tag"    // Tags
	Untag   Op = "untag"  // Tags
	Note    Op = "note"   // Time, Point, Text
	Set     Op = "set"    // Time, AfterNewest, Values, If, TTL
	Expire  Op = "expire" // TTL
	Persist Op = "persist"
)

// A Change is something done to one object, other than a report. It survives JSON.
type Change struct {
	Op     Op
	ID     string
	Time   geo.Time    `json:",omitzero"`
	To     geo.Time    `json:",omitzero"`
	Tags   []string    `json:",omitzero"`
	Point  geo.Point   `json:",omitzero"`
	Text   string      `json:",omitzero"`
	Values []geo.Value `json:",omitzero"`
	// If is a condition. Unless it holds of the object, nothing is set and the error is [Unmet].
	If string `json:",omitzero"`
	// TTL, unless it is 0, is the time after which the object expires.
	TTL time.Duration `json:",omitzero"`
	// AfterNewest puts a removal off to the time of the object's newest report, and
	// values to that of the newest of their names, if that is later than Time, as it is
	// when a device's clock is fast. With If, values always are.
	AfterNewest bool `json:",omitzero"`
}

// Make makes the change in e, and does not wait for the disk.
func (c Change) Make(e *engine.Engine) (err error) {
	id, known := e.Lookup(c.ID)
	if c.Op.Adds() {
		if id, err = e.ID(c.ID); err != nil {
			return err
		}
	} else if !known {
		return nil
	}
	switch c.Op {
	case Remove:
		return c.remove(e, id)
	case Forget:
		return e.Forget(id, c.Time, c.To)
	case Erase:
		return e.Erase(id)
	case Tag:
		return e.Tag(id, c.Tags...)
	case Untag:
		return e.Untag(id, c.Tags...)
	case Set:
		return c.set(e, id)
	case Expire:
		return e.Expire(id, c.TTL)
	case Persist:
		return e.Persist(id)
	case Note:
		err := e.AddNotes(engine.Note{ID: id, Time: c.Time, Point: c.Point, Text: c.Text})
		if batch, ok := errors.AsType[*engine.BatchError](err); ok {
			return batch.Rejected[0].Err
		}
		return err
	}
	return c.Op.unknown()
}

// remove reads nothing but the engine's reports, so replicas agree on the time. A
// report that comes between the two calls and is newer still counts as following the removal.
func (c Change) remove(e *engine.Engine, id geo.ID) error {
	if c.AfterNewest {
		for newest, err := range e.Now().Of(id).Reports() {
			if err != nil {
				return err
			}
			c.Time = max(c.Time, newest.Time)
		}
	}
	return e.Remove(id, c.Time)
}

func (c Change) set(e *engine.Engine, id geo.ID) error {
	condition, err := c.condition()
	won := true
	switch {
	case err != nil:
	case c.If != "" || c.AfterNewest:
		won, err = e.SetIf(id, c.Time, condition, c.Values...)
	default:
		err = e.Set(id, c.Time, c.Values...)
	}
	switch {
	case err != nil:
		return err
	case !won:
		return Errorf(Unmet, "the condition does not hold of %.100q, so nothing was set", c.ID)
	case c.TTL > 0:
		return e.Expire(id, c.TTL)
	}
	return nil
}

func (c Change) condition() (condition engine.Condition, err error) {
	err = condition.UnmarshalText([]byte(c.If))
	return condition, err
}

// Adds reports whether a change of this kind may take memory, and so may bring an
// object into being.
func (op Op) Adds() bool { return op == Tag || op == Note || op == Set }

func (op Op) unknown() error { return Errorf(Invalid, "there is no change %q", op) }
