package geo

import (
	"math"
	"strconv"
)

// A Kind says what a [Value], or a cell of a [Column], holds.
type Kind uint8

// The kinds of value.
const (
	// KindAbsent says nothing of its attribute, and leaves it as it is.
	KindAbsent Kind = iota
	// KindNull is no value. Setting it clears the attribute.
	KindNull
	KindNumber
	KindText
)

// A Value is an attribute's name and a number, a text or null. Values compare with ==.
type Value struct {
	Name string
	Kind Kind
	// Only the field of its kind counts.
	Number float64
	Text   string
}

// Number returns a value that is a number, which an engine wants finite.
func Number(name string, number float64) Value {
	return Value{Name: name, Kind: KindNumber, Number: number}
}

// Text returns a value that is a text. An empty text is not null.
func Text(name, text string) Value { return Value{Name: name, Kind: KindText, Text: text} }

// Null returns the value that clears an attribute.
func Null(name string) Value { return Value{Name: name, Kind: KindNull} }

// String formats v without its name: a text as it is, a number in the fewest digits that
// keep it, and anything else as nothing.
func (v Value) String() string {
	switch size := math.Abs(v.Number); {
	case v.Kind == KindText:
		return v.Text
	case v.Kind != KindNumber:
		return ""
	case size != 0 && (size < 1e-6 || size >= 1e21):
		return strconv.FormatFloat(v.Number, 'e', -1, 64)
	}
	return strconv.FormatFloat(v.Number, 'f', -1, 64)
}

// A Column is one attribute's values for a batch of reports: cell i goes with report i.
//
// Without Kinds it has either Numbers or Texts, one for each report. With Kinds, one for
// each report, cell i is in the slice that Kinds[i] names; a slice need only reach to its
// last such cell.
type Column struct {
	Name    string
	Kinds   []Kind
	Numbers []float64
	Texts   []string
}

// Kind returns the kind of cell i.
func (c *Column) Kind(i int) Kind {
	switch {
	case len(c.Kinds) > 0:
		return c.Kinds[i]
	case len(c.Texts) > 0:
		return KindText
	}
	return KindNumber
}

// Value returns cell i.
func (c *Column) Value(i int) Value {
	v := Value{Name: c.Name, Kind: c.Kind(i)}
	switch v.Kind {
	case KindNumber:
		v.Number = c.Numbers[i]
	case KindText:
		v.Text = c.Texts[i]
	default:
	}
	return v
}

// Append adds a cell, whatever its name, to a column that is empty or has Kinds.
func (c *Column) Append(v Value) {
	if i := len(c.Kinds); v.Kind == KindNumber {
		c.Numbers = append(padded(c.Numbers, i), v.Number)
	} else if v.Kind == KindText {
		c.Texts = append(padded(c.Texts, i), v.Text)
	}
	c.Kinds = append(c.Kinds, v.Kind)
}

// padded returns cells with a length of n.
func padded[T any](cells []T, n int) []T {
	var zero T
	for len(cells) < n {
		cells = append(cells, zero)
	}
	return cells[:n]
}

// Reset empties the column, and keeps its name and its memory.
func (c *Column) Reset() {
	clear(c.Texts)
	c.Kinds, c.Numbers, c.Texts = c.Kinds[:0], c.Numbers[:0], c.Texts[:0]
}

// A Change is a value that an object has from a time on.
type Change struct {
	ID    ID
	Time  Time
	Value Value
}
