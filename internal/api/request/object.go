package request

import (
	"time"

	"github.com/mmgrid/mmgrid/engine"
)

// ObjectCommand asks for all that is known of one object at present; see [ObjectOf].
var ObjectCommand = Command{
	Kind:    "get",
	Summary: "Show one object with its values",
	Details: "Its newest report unless it has been removed, the time left of an expiry of its own, its tags and its newest values.",
	Params: []Param{
		{Name: idParam.Name, Value: idParam.Value, Example: idParam.Example, Help: "the object", Required: true, set: idParam.set},
		collectionParam, placelessFormatParam,
	},
	Examples: `  mmgrid get ships.csv --id 367000140`,
}

// An Object is the present state of one object. It survives gob.
type Object struct {
	// Name stands for the ID of the report, which is 0.
	Name string
	engine.Object
	// TTL is the time left until it expires, if it has an expiry of its own.
	TTL    time.Duration
	HasTTL bool
}

// ObjectOf returns the object of a name, or nil if it is absent and has neither values nor tags.
func ObjectOf(e *engine.Engine, name string) (*Object, error) {
	id, known := e.Lookup(name)
	if !known {
		return nil, nil
	}
	state, found, err := e.Get(id)
	if err != nil || !found {
		return nil, err
	}
	o := &Object{Name: name, Object: state}
	o.ID = 0
	o.TTL, o.HasTTL, err = e.TTL(id)
	return o, err
}
