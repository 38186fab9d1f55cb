package write

import (
	"cmp"
	"slices"
	"strconv"
	"time"

	"github.com/mmgrid/mmgrid/geo"
)

// A Sink takes the rows that are read, by one call at a time and in input order,
// though not always on the same goroutine. An error ends the reading. A batch without
// rows says that the input has paused, so a sink that holds rows back should pass them on.
type Sink func(*Batch) error

// WithTTL returns a sink that gives each row without an expiry this one, unless it is 0.
func (s Sink) WithTTL(ttl time.Duration) Sink {
	if ttl == 0 {
		return s
	}
	var ttls []time.Duration
	return func(b *Batch) error {
		ttls = append(append(ttls[:0], b.TTLs...), make([]time.Duration, len(b.Reports)-len(b.TTLs))...)
		for i := range ttls {
			ttls[i] = cmp.Or(ttls[i], ttl)
		}
		expiring := *b
		expiring.TTLs = ttls
		return s(&expiring)
	}
}

// A Batch holds decoded rows, by column. A sink may change it, but must not keep its
// slices. Its strings share their memory, so one that is kept should be cloned.
type Batch struct {
	// Reports has an element for each row, as do the other slices unless they
	// are empty. Its ID is 0 where the object has a text name.
	Reports []geo.Report
	// Names holds the text names, and "" for an object that is a number. It is
	// empty if all are.
	Names []string
	// Tags holds the tags that each row adds to its object.
	Tags [][]string
	// Texts holds the text of a note at each report. One that is blank is no note.
	Texts []string
	// Values has a column for each attribute that the rows set or clear.
	Values []geo.Column
	// TTLs holds the expiry that each row gives its object, or 0 for none.
	TTLs []time.Duration
	// Refused, unless it is nil, is called by [Batch.Reject].
	Refused func(i int, err error)
}

// HasOnlyReports reports whether all the optional columns are empty.
func (b *Batch) HasOnlyReports() bool {
	return len(b.Names)+len(b.Tags)+len(b.Texts)+len(b.Values)+len(b.TTLs) == 0
}

// IsNamed reports whether row i's object has a text name, and is not a number.
func (b *Batch) IsNamed(i int) bool { return len(b.Names) > 0 && b.Names[i] != "" }

// Name returns the name of row i's object, be it text or a number.
func (b *Batch) Name(i int) string {
	if b.IsNamed(i) {
		return b.Names[i]
	}
	return strconv.FormatUint(uint64(b.Reports[i].ID), 10)
}

// Reject counts row i as bad, because the sink refused it. A sink rejects a row
// at most once.
func (b *Batch) Reject(i int, err error) {
	if b.Refused != nil {
		b.Refused(i, err)
	}
}

// Reset removes all rows. It keeps the columns' memory, but not what their texts point to.
func (b *Batch) Reset() {
	clear(b.Names)
	clear(b.Tags)
	clear(b.Texts)
	b.Reports, b.Names, b.Tags, b.Texts = b.Reports[:0], b.Names[:0], b.Tags[:0], b.Texts[:0]
	for i := range b.Values {
		b.Values[i].Reset()
	}
	b.Values, b.TTLs = b.Values[:0], b.TTLs[:0]
}

// From returns the rows from the given one on, in b's memory and without b.Refused.
func (b *Batch) From(first int) *Batch {
	rest := &Batch{
		Reports: b.Reports[first:], Names: from(b.Names, first), Tags: from(b.Tags, first), Texts: from(b.Texts, first),
		TTLs: from(b.TTLs, first),
	}
	for _, c := range b.Values {
		rest.Values = append(rest.Values, geo.Column{
			Name: c.Name, Kinds: from(c.Kinds, first), Numbers: from(c.Numbers, first), Texts: from(c.Texts, first),
		})
	}
	return rest
}

func from[T any](column []T, first int) []T { return column[min(first, len(column)):] }

// AppendRow copies row i of src to b. The two need not have the same columns.
func (b *Batch) AppendRow(src *Batch, i int) {
	if !src.HasOnlyReports() || !b.HasOnlyReports() {
		rows := len(b.Reports)
		b.Names = appendValue(b.Names, rows, src.Names, i)
		b.Tags = appendValue(b.Tags, rows, src.Tags, i)
		b.Texts = appendValue(b.Texts, rows, src.Texts, i)
		b.TTLs = appendValue(b.TTLs, rows, src.TTLs, i)
		b.appendCells(src.Values, i)
	}
	b.Reports = append(b.Reports, src.Reports[i])
}

// AddColumn adds an empty column of values, in memory that [Batch.Reset] has kept.
func (b *Batch) AddColumn(name string) *geo.Column {
	b.Values = slices.Grow(b.Values, 1)[:len(b.Values)+1]
	c := &b.Values[len(b.Values)-1]
	c.Reset()
	c.Name = name
	return c
}

// appendCells gives the next row cell i of the columns. It adds no column for an absent cell.
func (b *Batch) appendCells(columns []geo.Column, i int) {
	rows := len(b.Reports)
	for at := range columns {
		v := columns[at].Value(i)
		if v.Kind == geo.KindAbsent {
			continue
		}
		if at >= len(b.Values) || b.Values[at].Name != v.Name {
			at = slices.IndexFunc(b.Values, func(c geo.Column) bool { return c.Name == v.Name })
		}
		if at < 0 {
			at = len(b.Values)
			c := b.AddColumn(v.Name)
			c.Kinds = append(c.Kinds, make([]geo.Kind, rows)...)
		}
		b.Values[at].Append(v)
	}
	for at := range b.Values {
		if c := &b.Values[at]; len(c.Kinds) == rows {
			c.Append(geo.Value{})
		}
	}
}

// appendValue extends a column of so many rows, which is empty while it is all blank.
func appendValue[T any](column []T, rows int, src []T, i int) []T {
	var value T
	if len(src) > 0 {
		column, value = append(column, make([]T, rows-len(column))...), src[i]
	} else if len(column) == 0 {
		return column
	}
	return append(column, value)
}
