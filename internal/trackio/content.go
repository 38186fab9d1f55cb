package trackio

import (
	"cmp"
	"slices"

	"github.com/mmgrid/mmgrid/internal/trackio/format"
	"github.com/mmgrid/mmgrid/internal/trackio/scalar"
)

// A columnSample is what the sample has in a column, worked out when it is first asked for.
type columnSample struct {
	values   []string
	distinct int
}

// values returns the sample's cells of a column, less the empty ones.
func (c *chooser) values(column int) []string {
	if c.byColumn == nil {
		c.byColumn = make([]columnSample, len(c.labels))
	}
	if c.byColumn[column].values == nil {
		values := make([]string, 0, len(c.sample))
		for _, row := range c.sample {
			if column < len(row) && !scalar.IsMissing([]byte(row[column])) {
				values = append(values, row[column])
			}
		}
		c.byColumn[column].values = values
	}
	return c.byColumn[column].values
}

func (c *chooser) hasValues(column int) bool { return len(c.values(column)) > 0 }

// distinct returns how many different values a column has.
func (c *chooser) distinct(column int) int {
	values := c.values(column)
	if known := &c.byColumn[column]; known.distinct == 0 {
		seen := make(map[string]struct{}, len(values))
		for _, v := range values {
			seen[v] = struct{}{}
		}
		known.distinct = len(seen)
	}
	return c.byColumn[column].distinct
}

// mostly reports whether at least half of a column's values pass the test.
func (c *chooser) mostly(column int, test func([]byte) bool) bool {
	const enough = 50
	values, passed := c.values(column), 0
	values = values[:min(len(values), enough)]
	for _, v := range values {
		if c.cell = append(c.cell[:0], v...); test(c.cell) {
			passed++
		}
	}
	return 2*passed >= len(values)
}

// all reports whether a column has values, and all but a few strays pass the test.
func (c *chooser) all(column int, test func([]byte) bool) bool {
	values := c.values(column)
	strays := len(values) / 10
	for _, v := range values {
		if c.cell = append(c.cell[:0], v...); !test(c.cell) {
			if strays--; strays < 0 {
				return false
			}
		}
	}
	return len(values) > 0
}

func (c *chooser) any(column int, test func([]byte) bool) bool {
	return slices.ContainsFunc(c.values(column), func(v string) bool { c.cell = append(c.cell[:0], v...); return test(c.cell) })
}

// isWithin reports whether a column has numbers from least up to but without limit.
func (c *chooser) isWithin(column int, least, limit float64) bool {
	return c.all(column, func(v []byte) bool { n, ok := anyNumber(v); return ok && n >= least && n < limit })
}

// anyNumber reads a number before the file's decimal mark is known.
func anyNumber(cell []byte) (float64, bool) { return scalar.Number(cell, scalar.MarkOf(cell)) }

func isWhole(cell []byte) bool {
	n, ok := anyNumber(cell)
	return ok && n == float64(int64(n))
}

// columnsWhere returns the columns of the header that pass a test.
func (c *chooser) columnsWhere(test func(column int) bool) (columns []int) {
	for i := range cmp.Or(c.roleColumns, len(c.labels)) {
		if (!c.t.transcribed || i >= format.LeadingCells) && c.t.header[i] != "-" && test(i) {
			columns = append(columns, i)
		}
	}
	return columns
}

// unused returns those of them that have no role yet.
func (c *chooser) unused(test func(column int) bool) []int {
	used := c.l.used()
	return c.columnsWhere(func(i int) bool { return !slices.Contains(used, i) && test(i) })
}

func (c *chooser) firstUnused(test func(column int) bool) int {
	return append(c.unused(test), absent)[0]
}

// equallyLikely makes candidates of columns that only their content speaks for.
func equallyLikely(columns []int) (found []candidate) {
	for _, column := range columns {
		found = append(found, candidate{column, 1})
	}
	return found
}
