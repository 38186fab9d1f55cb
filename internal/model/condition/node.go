package condition

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/mmgrid/mmgrid/geo"
)

// The limits on a condition and on the values in it. Lengths are in bytes.
const (
	MaxLength     = 1 << 20
	MaxDepth      = 64
	MaxTests      = 1024
	MaxNameLength = 256
	MaxTextLength = 4096
)

// The names that stand for a report's own velocity.
const (
	Speed   = "speed"
	Heading = "heading"
)

// An Op is what a [Node] does.
type Op uint8

// And, Or and Not join conditions: an And of none is true, and an Or of none false.
// The others test one attribute.
const (
	And Op = iota
	Or
	Not
	In // one value or more; it is also =
	Less
	AtMost
	Greater
	AtLeast
	Like
	IsNull
)

// A Node is an immutable syntax tree within the limits.
type Node struct {
	Op     Op
	Terms  []*Node     // of And, Or and Not
	Name   string      // of a test
	Values []geo.Value // of a test: numbers and texts, without names

	depth, tests int
	length       int // of its text, at most
}

// CheckName returns why no attribute can have the name, or nil. It lets [Speed] and
// [Heading] pass.
func CheckName(name string) error {
	switch {
	case name == "":
		return errors.New("an attribute has no name; give it one")
	case len(name) > MaxNameLength:
		return fmt.Errorf("attribute name %.20q... has %d bytes and the limit is %d; shorten it", name, len(name), MaxNameLength)
	case !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl):
		return fmt.Errorf("attribute name %q is not UTF-8 without control characters; rename it", name)
	}
	return nil
}

// IsNumber reports whether an attribute can have the number.
func IsNumber(number float64) bool { return math.Abs(number) <= math.MaxFloat64 }

// IsText reports whether an attribute can have the text.
func IsText(text string) bool { return len(text) <= MaxTextLength && utf8.ValidString(text) }

// CheckValue returns why no attribute can have the value, whatever its name, or nil.
func CheckValue(v geo.Value) error {
	switch {
	case v.Kind > geo.KindText:
		return fmt.Errorf("the value of %q is of the unknown kind %d; make it with geo.Number, Text or Null", v.Name, v.Kind)
	case v.Kind == geo.KindNumber && !IsNumber(v.Number):
		return fmt.Errorf("the value of %q is %v; give a finite number, or null", v.Name, v.Number)
	case v.Kind != geo.KindText || IsText(v.Text):
		return nil
	case len(v.Text) > MaxTextLength:
		return fmt.Errorf("the value of %q has %d bytes and the limit is %d; shorten it", v.Name, len(v.Text), MaxTextLength)
	}
	return fmt.Errorf("the value of %q, %.20q, is not UTF-8; convert it", v.Name, v.Text)
}

// Test returns a test of an attribute. IsNull takes no value, In one or more, and the
// others one. It keeps no reference to its arguments.
func Test(op Op, name string, values ...geo.Value) (*Node, error) {
	if err := CheckName(name); err != nil {
		return nil, err
	}
	n := &Node{Op: op, Name: strings.Clone(name), depth: 1, tests: 1}
	for _, v := range values {
		switch v.Name = name; v.Kind {
		case geo.KindNumber:
			n.Values = append(n.Values, geo.Number("", v.Number+0)) // -0 is 0.
		case geo.KindText:
			n.Values = append(n.Values, geo.Text("", strings.Clone(v.Text)))
		default:
			return nil, fmt.Errorf("%q is compared with neither a number nor a text; to find null, use IS NULL", name)
		}
		if err := CheckValue(v); err != nil {
			return nil, err
		}
	}
	n.length = len(n.String())
	return n, n.check()
}

// Join returns the And or the Or of some conditions.
func Join(op Op, terms ...*Node) (*Node, error) {
	n := &Node{Op: op}
	for _, t := range terms {
		if t.Op == op {
			n.Terms = append(n.Terms, t.Terms...)
		} else {
			n.Terms = append(n.Terms, t)
		}
	}
	if len(n.Terms) == 1 {
		return n.Terms[0], nil
	}
	return n, n.measure()
}

// Negate returns the Not of a condition.
func Negate(term *Node) (*Node, error) {
	if term.Op == Not {
		return term.Terms[0], nil
	}
	n := &Node{Op: Not, Terms: []*Node{term}}
	return n, n.measure()
}

func (n *Node) measure() error {
	for _, t := range n.Terms {
		n.depth, n.tests, n.length = max(n.depth, t.depth), n.tests+t.tests, n.length+t.length+len(" AND ()")
	}
	n.depth, n.tests, n.length = n.depth+1, max(n.tests, 1), max(n.length, len("FALSE"))
	return n.check()
}

var errTooDeep = fmt.Errorf("the condition nests more than %d deep; simplify it", MaxDepth)

func (n *Node) check() error {
	switch {
	case n.depth > MaxDepth:
		return errTooDeep
	case n.tests > MaxTests:
		return fmt.Errorf("the condition has more than %d tests; list the values of one attribute with IN", MaxTests)
	case n.length > MaxLength:
		return fmt.Errorf("the condition is longer than %d bytes; shorten it", MaxLength)
	}
	return nil
}

// Names returns the attributes that n tests, ascending, without [Speed] and [Heading].
func (n *Node) Names() []string {
	names := n.appendNames(nil)
	slices.Sort(names)
	return slices.Compact(names)
}

func (n *Node) appendNames(dst []string) []string {
	for _, t := range n.Terms {
		dst = t.appendNames(dst)
	}
	if n.Name != "" && !IsVelocity(n.Name) {
		dst = append(dst, n.Name)
	}
	return dst
}

// IsVelocity reports whether a name is [Speed] or [Heading].
func IsVelocity(name string) bool { return name == Speed || name == Heading }

// Nearest returns the known name that is fewest edits from name, whatever their case, or
// "" if there is none. Ties go to the lesser.
func Nearest(name string, known []string) (nearest string) {
	least, wanted := math.MaxInt, []rune(strings.ToLower(name[:min(len(name), MaxNameLength)]))
	for _, k := range known {
		if d := edits(wanted, []rune(strings.ToLower(k))); cmp.Or(cmp.Compare(d, least), cmp.Compare(k, nearest)) < 0 {
			least, nearest = d, k
		}
	}
	return nearest
}

// edits returns the Levenshtein distance.
func edits(a, b []rune) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range a {
		diagonal := row[0]
		row[0] = i + 1
		for j := range b {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}

// IsClose reports whether two names differ, but for their case, by one edit at most.
func IsClose(a, b string) bool {
	return max(len(a), len(b)) <= MaxNameLength && edits([]rune(strings.ToLower(a)), []rune(strings.ToLower(b))) <= 1
}
