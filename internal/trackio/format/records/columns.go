package records

import (
	"slices"
	"strings"

	"github.com/mmgrid/mmgrid/internal/trackio/format"
	"github.com/mmgrid/mmgrid/internal/trackio/scalar"
	"github.com/mmgrid/mmgrid/internal/trackio/vocab"
)

// maxColumns is how many fields without a role become columns. A file may
// have a field for each of its objects.
const maxColumns = 500

// absent is the index of a field that has no column.
const absent = -1

// A column is a field's path, such as vehicle.position.latitude.
type column struct {
	name  string
	roles vocab.RoleSet
	index int // in a row, or absent
}

// columns gives fields their columns in the order in which they appear.
// Writers leave out fields that are empty, so the search goes on to the end of
// the file unless every role has a column.
type columns struct {
	given  *vocab.Given
	out    *format.Writer
	known  map[string]*column
	seen   vocab.RoleSet
	wanted []string // names that the user gave, and that have not appeared
}

func newColumns(given *vocab.Given, out *format.Writer) columns {
	c := columns{given: given, out: out, known: map[string]*column{}}
	for _, names := range slices.Concat(given.Column[:], given.Others) {
		for name := range strings.SplitSeq(names, ",") {
			if name != "" && name != "none" {
				c.wanted = append(c.wanted, vocab.Normalize(name))
			}
		}
	}
	return c
}

func (c *columns) column(path []byte) *column {
	const mostKnown, longest = 20 * maxColumns, 200
	path = path[max(len(path)-longest, 0):]
	if known, ok := c.known[string(path)]; ok {
		return known
	}
	name, _ := scalar.Decode(path)
	added := &column{name: string(name), roles: c.given.RolesOf(string(name)), index: absent}
	if len(c.known) < mostKnown {
		c.known[string(path)] = added
	}
	return added
}

// indexOf returns the column's place in a row, giving it one if there is room.
func (c *columns) indexOf(column *column) int {
	if column.index != absent || c.out.IsSettled() || len(c.out.Columns) >= maxColumns && column.roles == 0 {
		return column.index
	}
	if column.index = slices.Index(c.out.Columns, column.name); column.index == absent && len(c.out.Columns) < 2*maxColumns {
		column.index, c.out.Columns, c.seen = len(c.out.Columns), append(c.out.Columns, column.name), c.seen|column.roles
		c.wanted = slices.DeleteFunc(c.wanted, func(name string) bool { return vocab.LabelOf(column.name).Is(name) })
	}
	return column.index
}

// isComplete reports whether no field is waited for. An export, which has tags, may have any attribute.
func (c *columns) isComplete() bool {
	return len(c.wanted) == 0 && !c.given.All && !slices.Contains(c.out.Columns, "tags") && c.seen.Has(vocab.ID) && c.seen.Has(vocab.Time) && c.seen.Has(vocab.Speed) && c.seen.Has(vocab.Heading)
}
