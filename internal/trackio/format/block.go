package format

import (
	"math"
	"slices"
	"strconv"
	"time"
)

// A TypedFile can give its columns without spelling them. The reader decides on the first
// records as text, and then reads all of them this way.
type TypedFile interface {
	// Blocks returns a reader of some of the schema's columns. It passes over each group of
	// rows for which skip is true, given a block of two rows: the least and the greatest
	// value of each numeric column, or nulls where they are not known.
	Blocks(columns []int, skip func(bounds *Block) bool) BlockReader
}

// A BlockReader reads the rows of a [TypedFile] in order.
type BlockReader interface {
	// Next fills b, in the memory that b has. After the last row it returns io.EOF.
	Next(b *Block) error
	// Close returns how many rows were passed over.
	Close() (skipped int64)
}

// A Block is some rows of a table.
type Block struct {
	First int64 // the number of the first, from 1
	Rows  int
	// Vectors has one for each column of the schema, but only those asked for have values.
	Vectors []Vector
}

// A Kind says where a [Vector] has its values.
type Kind uint8

// The kinds.
const (
	Texts    Kind = iota // in Bytes
	Binaries             // in Bytes, and perhaps WKB
	Integers             // in Ints
	Unsigned             // in Ints, where one that is negative stands for a large one
	Coded                // in Ints, which rise as the values do; only Spell knows what they mean
	Doubles              // in Floats
	Singles              // in Floats, each standing for the shortest decimal that gives its float32
)

// A Vector is a column of a block, with a place for each row.
type Vector struct {
	Kind Kind
	// Tick is set for Coded timestamps, which count it from 1970: in UTC if IsUTC, and else on the wall.
	Tick  time.Duration
	IsUTC bool
	// Spell appends value i, which is not null, as the records of the format have it.
	Spell func(dst []byte, v *Vector, i int) []byte

	Nulls  []bool // as far as the last
	Ints   []int64
	Floats []float64
	Bytes  []byte
	Ends   []int // of each value in Bytes, after a first 0
}

// Reset removes the values.
func (v *Vector) Reset() {
	v.Nulls, v.Ints, v.Floats, v.Bytes, v.Ends = v.Nulls[:0], v.Ints[:0], v.Floats[:0], v.Bytes[:0], append(v.Ends[:0], 0)
}

// HasInts reports whether the values are in Ints.
func (v *Vector) HasInts() bool { return v.Kind == Integers || v.Kind == Unsigned || v.Kind == Coded }

// IsNull reports whether row i has no value.
func (v *Vector) IsNull(i int) bool { return i < len(v.Nulls) && v.Nulls[i] }

// Raw returns the bytes of row i of Texts or Binaries.
func (v *Vector) Raw(i int) []byte { return v.Bytes[v.Ends[i]:v.Ends[i+1]] }

// Number returns the value of row i if it is a finite number that a float64 holds.
func (v *Vector) Number(i int) (float64, bool) {
	const exact = 1e15
	switch {
	case v.IsNull(i):
	case v.Kind == Integers || v.Kind == Unsigned && v.Ints[i] >= 0:
		return float64(v.Ints[i]), v.Ints[i] < exact && v.Ints[i] > -exact
	case v.Kind == Doubles:
		return v.Floats[i], v.Floats[i]-v.Floats[i] == 0
	case v.Kind == Singles && v.Floats[i]-v.Floats[i] == 0:
		return shortest(v.Floats[i]), true
	}
	return 0, false
}

// Numbers returns the number in each of so many rows, in scratch unless v has them ready. It
// has NaN for no value, and an infinity for one that has to be read from its text.
func (v *Vector) Numbers(rows int, scratch *[]float64) []float64 {
	if v.Kind == Doubles && len(v.Nulls) == 0 {
		return v.Floats[:rows]
	}
	numbers := slices.Grow((*scratch)[:0], rows)[:rows]
	*scratch = numbers
	if v.Kind == Integers && len(v.Nulls) == 0 {
		for i, n := range v.Ints[:rows] {
			numbers[i] = float64(n)
		}
		return numbers
	}
	for i := range numbers {
		var ok bool
		if numbers[i], ok = v.Number(i); v.IsNull(i) {
			numbers[i] = math.NaN()
		} else if !ok {
			numbers[i] = math.Inf(1)
		}
	}
	return numbers
}

// shortest returns the float64 of the shortest decimal that rounds to the float32 f, so that 41.15 stays 41.15.
func shortest(f float64) float64 {
	if size := math.Abs(f); size >= 1e-3 && size < 1e5 {
		// Six digits survive a float32, so no shorter decimal is another number.
		scale := 10.0
		for size*scale < 1e5 {
			scale *= 10
		}
		for range 4 {
			if near := math.RoundToEven(f*scale) / scale; float32(near) == float32(f) {
				return near
			}
			scale *= 10
		}
	}
	if f != 0 {
		var buffer [24]byte
		f, _ = strconv.ParseFloat(string(strconv.AppendFloat(buffer[:0], f, 'g', -1, 32)), 64) // it is a number
	}
	return f
}
