package trackio

import (
	"slices"
	"strings"
	"unicode"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/trackio/dialect"
	"github.com/mmgrid/mmgrid/internal/trackio/scalar"
	"github.com/mmgrid/mmgrid/internal/trackio/vocab"
)

// A keptColumn becomes the attribute of its name.
type keptColumn struct {
	name   string
	column int
}

// isReserved reports whether a name is that of a part of the report itself.
func isReserved(name string) bool { return name == "speed" || name == "heading" }

func addKept(o *Options, value string) error {
	for name := range strings.SplitSeq(value, ",") {
		switch name = strings.TrimSpace(name); {
		case name == "all":
			o.given.All = true
		case name != "" && !isReserved(name):
			o.kept = append(slices.Clip(o.kept), name) // a copy of o may share the array
		}
	}
	return nil
}

// KeepIfPresent makes attributes of the columns that a query mentions, under the names
// given here. A file that lacks one gets a warning.
func (o *Options) KeepIfPresent(names ...string) {
	for _, name := range names {
		if !isReserved(name) && name != "tags" && !slices.Contains(o.mentioned, name) {
			o.mentioned = append(slices.Clip(o.mentioned), name)
		}
	}
}

// chooseKept finds the columns that become attributes. It comes after all roles have theirs.
func (c *chooser) chooseKept() error {
	for _, name := range c.kept {
		column, err := c.find("keep", name)
		if err != nil {
			return err
		}
		c.keep(name, column)
	}
	for _, name := range c.mentioned {
		if column := c.named(name); column != absent {
			c.keep(name, column)
		} else if nearest := nearestName(name, c.t.header); nearest != "" {
			c.t.warnf("it has no column %s; did you mean %s?", scalar.Excerpt(name), scalar.Excerpt(nearest))
		} else {
			c.t.warnf("it has no column %s; the columns are %s", scalar.Excerpt(name), scalar.List(c.t.header))
		}
	}
	if c.given.All || c.dialect == dialect.Export {
		c.keepUnused()
	}
	if len(c.l.kept) > 0 {
		var names []string
		for _, k := range c.l.kept {
			names = append(names, k.name)
		}
		c.t.note("attributes", strings.Join(names, ", "))
	}
	return nil
}

// keep adds a column, unless its name is taken.
func (c *chooser) keep(name string, column int) {
	if column != absent && !slices.ContainsFunc(c.l.kept, func(k keptColumn) bool { return k.name == name }) {
		c.l.kept = append(c.l.kept, keptColumn{name, column})
	}
}

func (c *chooser) keepUnused() {
	const longestName = 256 // that an engine takes
	used := c.l.used()
	for column, name := range c.t.header {
		name = unquoteFragile(string(unescapeCell([]byte(strings.TrimPrefix(name, vocab.InheritedMark)))))
		isMade := slices.Contains([]string{vocab.InheritedMark + "id", vocab.GroupKey, vocab.RecordKey, vocab.LineNumber}, c.t.header[column])
		switch {
		case name == "" || name == "-" || isMade || slices.Contains(used, column):
		case c.dialect == dialect.Export && (name == "geometry" || column < c.roleColumns):
		case isReserved(name) || len(name) > longestName || strings.ContainsFunc(name, unicode.IsControl):
			c.t.note("not kept", scalar.Excerpt(name)+", which no attribute may be called")
		case c.dialect == dialect.Export:
			c.keep(exportedName(name), column)
		default:
			c.keep(name, column)
		}
	}
}

// nearestName returns the one of names that is a few edits from name, or "".
func nearestName(name string, names []string) (nearest string) {
	const longest = 64
	want := vocab.Normalize(name[:min(len(name), longest)])
	least := len(want)/3 + 2
	for _, other := range names {
		if d := editDistance(want, vocab.Normalize(other[:min(len(other), longest)])); d < least && other != "" {
			nearest, least = other, d
		}
	}
	return nearest
}

func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}

// A textCell is a text among a batch's values, which ends at some offset of the worker's texts.
type textCell struct{ column, row, end int32 }

// parseValues adds the row's cells to the batch's columns.
func (w *worker) parseValues() {
	for i, k := range w.l.kept {
		var v geo.Value
		var isNumber bool
		if w.row.IsSpelled() && k.column < w.l.width {
			if v.Number, isNumber = w.l.vector(&w.typed.block, k.column).Number(w.typed.at); isNumber {
				w.Values[i].Append(geo.Number("", v.Number))
				continue
			}
		}
		cell := w.row.Cell(k.column)
		switch v.Number, isNumber = scalar.Decimal(cell, w.l.decimal); {
		case isNumber:
			v.Kind = geo.KindNumber
		case len(cell) > 0:
			v.Kind, w.valueTexts = geo.KindText, append(w.valueTexts, w.text(cell)...)
			w.textCells = append(w.textCells, textCell{int32(i), int32(len(w.Reports) - 1), int32(len(w.valueTexts))})
		case w.row.IsWritten(k.column) || w.row.IsSpelled() || !w.l.isSparse && (k.column < w.row.Len() || k.column >= w.l.width):
			v.Kind = geo.KindNull
		}
		w.Values[i].Append(v)
	}
}

// fillTexts gives the batch's columns their texts, which are one allocation.
func (w *worker) fillTexts() {
	all, start := string(w.valueTexts), int32(0)
	for _, cell := range w.textCells {
		w.Values[cell.column].Texts[cell.row], start = unquoteValue(all[start:cell.end]), cell.end
	}
	w.valueTexts, w.textCells = w.valueTexts[:0], w.textCells[:0]
}

// ParseValue returns the value that a cell of a file would be: null if it is empty, a
// number if it is a decimal, and otherwise a text.
func ParseValue(name, cell string) geo.Value {
	if number, ok := scalar.Decimal([]byte(cell), '.'); ok {
		return geo.Number(name, number)
	}
	if cell == "" {
		return geo.Null(name)
	}
	return geo.Text(name, unquoteValue(cell))
}
