package trackio

import (
	"slices"
	"strings"
)

// maxJSONColumns is how many fields without a role become columns. A file may
// have a field for each of its objects.
const maxJSONColumns = 500

// A jsonColumn is a field's path, such as vehicle.position.latitude.
type jsonColumn struct {
	name  string
	roles roleSet
	index int // in a row, or absent
}

// jsonColumns gives fields their columns in the order in which they appear.
// Writers leave out fields that are empty, so the search goes on to the end of
// the file unless every role has a column.
type jsonColumns struct {
	o       *Options
	known   map[string]*jsonColumn
	names   []string
	seen    roleSet
	wanted  []string // names that the user gave, and that have not appeared
	settled bool
}

func newJSONColumns(o *Options) jsonColumns {
	c := jsonColumns{o: o, known: map[string]*jsonColumn{}}
	for _, given := range slices.Concat(o.column[:], o.tagColumns, o.kept, o.mentioned) {
		for name := range strings.SplitSeq(given, ",") {
			if name != "" && name != "none" {
				c.wanted = append(c.wanted, normalize(name))
			}
		}
	}
	return c
}

func (c *jsonColumns) column(path []byte) *jsonColumn {
	const mostKnown, longest = 20 * maxJSONColumns, 200
	path = path[max(len(path)-longest, 0):]
	if column, ok := c.known[string(path)]; ok {
		return column
	}
	name, _ := decodeCell(path)
	column := &jsonColumn{name: string(name), index: absent}
	column.roles = c.o.rolesOf(column.name)
	if len(c.known) < mostKnown {
		c.known[string(path)] = column
	}
	return column
}

// indexOf returns the column's place in a row, giving it one if there is room.
func (c *jsonColumns) indexOf(column *jsonColumn) int {
	if column.index != absent || c.settled || len(c.names) >= maxJSONColumns && column.roles == 0 {
		return column.index
	}
	if column.index = slices.Index(c.names, column.name); column.index == absent && len(c.names) < 2*maxJSONColumns {
		column.index, c.names, c.seen = len(c.names), append(c.names, column.name), c.seen|column.roles
		c.wanted = slices.DeleteFunc(c.wanted, func(name string) bool { return labelOf(column.name).is(name) })
	}
	return column.index
}

func (c *jsonColumns) isComplete() bool {
	return len(c.wanted) == 0 && !c.o.keepsAll && !isExport(c.names) && c.seen.has(idRole) && c.seen.has(timeRole) && c.seen.has(speedRole) && c.seen.has(headingRole)
}
