package backend

import (
	"cmp"
	"fmt"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/catalog/names"
	"github.com/mmgrid/mmgrid/internal/catalog/tags"
	"github.com/mmgrid/mmgrid/internal/feature/text"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// An Op is a kind of [Change].
type Op string

// The kinds of change, each with the fields that it uses beside ID.
const (
	Remove Op = "remove" // Time, AfterNewest
	Forget Op = "forget" // Time, To
	Erase  Op = "erase"
	Tag    Op = "tag"   // Tags
	Untag  Op = "untag" // Tags
	Note   Op = "note"  // Time, Point, Text
)

// A Change is something done to one object, other than a report. It survives JSON.
type Change struct {
	Op    Op
	ID    string
	Time  geo.Time  `json:",omitzero"`
	To    geo.Time  `json:",omitzero"`
	Tags  []string  `json:",omitzero"`
	Point geo.Point `json:",omitzero"`
	Text  string    `json:",omitzero"`
	// AfterNewest puts a removal off to the time of the object's newest report,
	// if that is later than Time, as it is when a device's clock is fast.
	AfterNewest bool `json:",omitzero"`
}

// Check returns why no engine in the given space would make the change, or nil.
func (c Change) Check(space geo.Space) error {
	err := cmp.Or(names.Check(c.ID), fixed.CheckTime(c.Time), tags.Check(c.Tags))
	switch c.Op {
	case Remove, Forget, Erase, Tag, Untag:
	case Note:
		s, bad := fixed.NewSpace(space)
		if bad != nil {
			return bad
		}
		err = cmp.Or(err, s.Check(c.Point), text.Check(c.Text))
	default:
		err = fmt.Errorf("there is no change %q", c.Op)
	}
	if err != nil {
		return Errorf(Invalid, "%v", err)
	}
	return nil
}
