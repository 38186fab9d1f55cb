package engine

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/feature/values"
	"github.com/mmgrid/mmgrid/internal/model/condition"
)

// The limits on a condition. A list of values for IN is one test.
const (
	MaxConditionLength = condition.MaxLength // bytes
	MaxConditionDepth  = condition.MaxDepth
	MaxConditionTests  = condition.MaxTests
)

// A Condition is a test of an object's attributes and of its report's speed and heading,
// with the three-valued logic of SQL. A comparison with null, or of a number with a text, is
// unknown, and so is the Not of that. An object matches only if the whole is true.
//
// A Condition is immutable and belongs to no engine, so make it once and use it anywhere.
// The zero value is true of everything. One that was built of a bad argument has an error,
// which is reported where it is used.
type Condition struct {
	tree      *condition.Node
	predicate func() *values.Predicate
	fault     string // what is wrong with it
}

func conditionOf(tree *condition.Node, err error) Condition {
	if err != nil {
		return Condition{fault: err.Error()}
	}
	return Condition{tree: tree, predicate: sync.OnceValue(func() *values.Predicate { return values.Compile(tree) })}
}

// A ConditionError says where a text is not a condition, and why.
type ConditionError struct {
	Offset  int // in bytes
	Message string
}

// Error returns the message, which names the place too.
func (e *ConditionError) Error() string { return e.Message }

// ParseCondition reads a subset of SQL's WHERE clause and of OGC CQL2:
//
//	status = 'free' AND NOT (battery < 20 OR "fault code" IS NOT NULL)
//	type IN (80, 31) OR name LIKE 'MAERSK%' OR speed BETWEEN 5kn AND 20kn
//
// Keywords may be in any case; names and texts are matched exactly. A speed is in metres a
// second unless it has the unit kn, km/h or mph. The error matches [ErrInvalid], and is a
// [*ConditionError] by [errors.As].
func ParseCondition(text string) (Condition, error) {
	tree, err := condition.Parse(text)
	if e, ok := errors.AsType[*condition.Error](err); ok {
		err = &ConditionError{e.Offset, e.Message}
	}
	c := conditionOf(tree, err)
	c.compiled() // A condition that is built in steps is compiled by its first use.
	return c, invalid(err)
}

// Equal is true if an attribute has any of these values, which have one name. Unlike in SQL,
// [geo.Null] finds the objects that have no value.
func Equal(value geo.Value, others ...geo.Value) Condition {
	var listed []geo.Value
	var terms []Condition
	for _, v := range append([]geo.Value{value}, others...) {
		switch {
		case v.Name != value.Name:
			return conditionOf(nil, fmt.Errorf("Equal is given values of both %q and %q; join two conditions with And or Or", value.Name, v.Name))
		case v.Kind != geo.KindNull:
			listed = append(listed, v)
		case terms == nil:
			terms = append(terms, conditionOf(condition.Test(condition.IsNull, v.Name)))
		}
	}
	if listed != nil {
		terms = append(terms, conditionOf(condition.Test(condition.In, value.Name, listed...)))
	}
	return terms[0].Or(terms[1:]...)
}

// Less is true if an attribute is less than the value. Texts compare by their bytes.
func Less(v geo.Value) Condition { return conditionOf(condition.Test(condition.Less, v.Name, v)) }

// AtMost is true if an attribute is less than the value, or equal.
func AtMost(v geo.Value) Condition { return conditionOf(condition.Test(condition.AtMost, v.Name, v)) }

// Greater is true if an attribute is greater than the value.
func Greater(v geo.Value) Condition { return conditionOf(condition.Test(condition.Greater, v.Name, v)) }

// AtLeast is true if an attribute is greater than the value, or equal.
func AtLeast(v geo.Value) Condition { return conditionOf(condition.Test(condition.AtLeast, v.Name, v)) }

// Like is true if an attribute is a text that fits the pattern, in which % stands for any
// characters, _ for one, and a backslash makes the next stand for itself.
func Like(name, pattern string) Condition {
	return conditionOf(condition.Test(condition.Like, name, geo.Text(name, pattern)))
}

// And is true if c and all the others are.
func (c Condition) And(others ...Condition) Condition { return c.join(condition.And, others) }

// Or is true if c or any of the others is.
func (c Condition) Or(others ...Condition) Condition { return c.join(condition.Or, others) }

func (c Condition) join(op condition.Op, others []Condition) Condition {
	if op == condition.And && len(others) == 1 && c.IsZero() {
		return others[0]
	}
	trees := []*condition.Node{c.node()}
	for _, o := range others {
		trees, c.fault = append(trees, o.node()), cmp.Or(c.fault, o.fault)
	}
	if c.fault != "" {
		return Condition{fault: c.fault}
	}
	return conditionOf(condition.Join(op, trees...))
}

// Not is true if c is false.
func (c Condition) Not() Condition {
	if c.fault != "" {
		return c
	}
	return conditionOf(condition.Negate(c.node()))
}

func (c Condition) node() *condition.Node {
	if c.tree == nil {
		always, _ := condition.Join(condition.And) // It is within the limits.
		return always
	}
	return c.tree
}

// compiled returns the predicate of a condition that has no error.
func (c Condition) compiled() *values.Predicate {
	if c.tree == nil {
		return values.Always
	}
	return c.predicate()
}

// IsZero reports whether c is the zero value.
func (c Condition) IsZero() bool { return c.tree == nil && c.fault == "" }

// Err returns what is wrong with c, or nil.
func (c Condition) Err() error {
	if c.fault == "" {
		return nil
	}
	return invalid(errors.New(c.fault))
}

// Attributes returns the names that c tests, ascending, without speed and heading.
func (c Condition) Attributes() []string { return c.node().Names() }

// String returns a text that [ParseCondition] makes the same condition of, or "" for the
// zero value. For one with an error it returns a text that does not parse.
func (c Condition) String() string {
	switch {
	case c.fault != "":
		return "(! " + c.fault + ")"
	case c.tree == nil:
		return ""
	}
	return c.tree.String()
}

// MarshalText returns the text of [Condition.String], or the condition's error.
func (c Condition) MarshalText() ([]byte, error) {
	if c.fault != "" {
		return nil, c.Err()
	}
	return []byte(c.String()), nil
}

// UnmarshalText is [ParseCondition], except that no text gives the zero value.
func (c *Condition) UnmarshalText(text []byte) (err error) {
	if *c = (Condition{}); len(text) > 0 {
		*c, err = ParseCondition(string(text))
	}
	return err
}

// An UnknownAttribute is a name that no object has, which is as a rule a slip.
type UnknownAttribute struct {
	Name string
	// Nearest is the known name that is most like it, or "" if no attribute is known.
	Nearest string
}

// String returns a warning for the user.
func (u UnknownAttribute) String() string {
	if u.Nearest == "" {
		return fmt.Sprintf("no object has the attribute %q, or any other", u.Name)
	}
	return fmt.Sprintf("no object has the attribute %q; did you mean %q?", u.Name, u.Nearest)
}

// UnknownAttributes returns those of the wanted names that are neither known nor speed or
// heading. [Condition.Attributes] and [Engine.Attributes] give the two lists.
func UnknownAttributes(wanted, known []string) (unknown []UnknownAttribute) {
	for i, name := range wanted {
		if condition.IsVelocity(name) || slices.Contains(known, name) || slices.Contains(wanted[:i], name) {
			continue
		}
		u := UnknownAttribute{name, condition.Nearest(name, known)}
		for _, own := range []string{condition.Speed, condition.Heading} {
			if condition.IsClose(name, own) && !condition.IsClose(name, u.Nearest) {
				u.Nearest = own
			}
		}
		unknown = append(unknown, u)
	}
	return unknown
}
