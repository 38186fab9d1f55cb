package query

import (
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/fixed"
)

// A State is what the present knows of an object: its newest entry, and the
// newest report of an earlier time, from which a velocity can be derived.
type State struct {
	Row fixed.Row
	// PrevPos is [fixed.Nowhere] if there is no earlier report, or if a removal
	// lies between the two.
	PrevPos  fixed.Pos
	PrevTime geo.Time
}
