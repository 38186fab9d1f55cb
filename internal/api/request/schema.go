package request

import (
	"fmt"

	"github.com/mmgrid/mmgrid/engine"
)

// mostUnknown is how many unknown attributes of one request are warned of.
const mostUnknown = 5

// A Schema says which names a collection knows. It survives gob.
type Schema struct {
	Exists     bool
	Attributes []string
}

// Schema returns the schema of a collection.
func (l Local) Schema(collection string) (Schema, error) {
	e, err := l.Engine.Collection(collection)
	if err != nil {
		return Schema{}, err
	}
	attributes, err := e.Attributes()
	return Schema{e.Exists(), attributes}, err
}

// UnknownNames returns a warning for each collection and attribute that r names and
// that is not there. A failure is left for the query itself to report.
func (r *Request) UnknownNames(schemaOf func(collection string) (Schema, error)) (warnings []string) {
	wanted, sides := r.Attributes(), r.Sides()
	var known []string
	for i, side := range sides {
		if side.Collection == "" && len(wanted) == 0 || i > 0 && side.Collection == r.Collection {
			continue
		}
		schema, err := schemaOf(side.Collection)
		if err != nil {
			return nil
		}
		if known = append(known, schema.Attributes...); !schema.Exists {
			warnings = append(warnings, fmt.Sprintf("there is no collection %q; a write to it makes it", side.Collection))
		}
	}
	if warnings != nil {
		return warnings
	}
	unknown := engine.UnknownAttributes(wanted, known)
	for _, u := range unknown[:min(len(unknown), mostUnknown)] {
		warnings = append(warnings, u.String())
	}
	return warnings
}

// PairsWarning returns a warning if r asks for pairs among one object, and otherwise "".
// Flags are spelled as on the command line.
func (r *Request) PairsWarning() string {
	if r.Kind != Pairs || r.With != nil || len(r.IDs) != 1 {
		return ""
	}
	return "both objects of a pair must match --id, so one alone has no pair; for all that came close to it, use --with-id instead"
}
