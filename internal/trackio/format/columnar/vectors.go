package columnar

import (
	"errors"
	"io"
	"math"
	"slices"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding"
	thrift "github.com/parquet-go/parquet-go/format"

	"github.com/mmgrid/mmgrid/internal/trackio/format"
)

// maxVectorBytes bounds the texts of one column in a block, which a dictionary may repeat.
const maxVectorBytes = 128 << 20

var errLongValues = errors.New("a column's values are longer than the limit of 16 KiB on average")

// A vectorReader copies the pages of a column in a row group into vectors. Lists and rare
// types go through its cursor, as text.
type vectorReader struct {
	cursor
	chunk     parquet.ColumnChunk
	prototype format.Vector
	isSpelled bool
	cell      []byte
	divisor   float64 // of a decimal's integers, or 0
	present   byte    // the definition level of a value

	// What is left of the page: its levels if it has nulls, and its rows.
	levels []byte
	rows   int
	// The page's values from next on, or their indexes into data.
	data    encoding.Values
	indexes []int32
	next    int
}

func newVectorReader(c *parquet.Column, chunk parquet.ColumnChunk) vectorReader {
	r := vectorReader{cursor: newCursor(c, chunk), chunk: chunk, present: byte(c.MaxDefinitionLevel())}
	v, spell, physical := &r.prototype, r.spell, c.Type().Kind()
	var logical thrift.LogicalTypeValue
	if l := c.Type().LogicalType(); l != nil {
		logical = l.Value
	}
	switch isInteger := physical == parquet.Int32 || physical == parquet.Int64; {
	case r.isList:
		r.isSpelled = true
	case isInteger:
		r.describeIntegers(logical, physical)
	case physical == parquet.Double || physical == parquet.Float:
		v.Kind, v.Spell = format.Doubles, spellFloat
		if physical == parquet.Float {
			v.Kind = format.Singles
		}
	case physical == parquet.ByteArray && isText(logical):
	case physical == parquet.ByteArray && !isDecimal(logical):
		v.Kind = format.Binaries
		v.Spell = func(dst []byte, v *format.Vector, i int) []byte { return spell(dst, parquet.ByteArrayValue(v.Raw(i))) }
	default:
		r.isSpelled = true
	}
	return r
}

func isDecimal(logical thrift.LogicalTypeValue) bool {
	_, ok := logical.(*thrift.DecimalType)
	return ok
}

func isText(logical thrift.LogicalTypeValue) bool {
	switch logical.(type) {
	case *thrift.StringType, *thrift.EnumType, *thrift.JsonType:
		return true
	}
	return false
}

func (r *vectorReader) describeIntegers(logical thrift.LogicalTypeValue, physical parquet.Kind) {
	const exactDigits = 15
	v, spell := &r.prototype, r.spell
	v.Kind, v.Spell = format.Coded, func(dst []byte, v *format.Vector, i int) []byte {
		if physical == parquet.Int32 {
			return spell(dst, parquet.Int32Value(int32(v.Ints[i])))
		}
		return spell(dst, parquet.Int64Value(v.Ints[i]))
	}
	switch l := logical.(type) {
	case nil:
		v.Kind = format.Integers
	case *thrift.IntType:
		if v.Kind = format.Integers; !l.IsSigned {
			v.Kind = format.Unsigned
		}
	case *thrift.TimestampType:
		v.Tick, v.IsUTC = l.Unit.Value.Duration(), l.IsAdjustedToUTC
	case *thrift.DecimalType:
		if l.Precision <= exactDigits && l.Scale >= 0 && l.Scale <= exactDigits {
			v.Kind, v.Spell, r.divisor = format.Doubles, spellFloat, math.Pow10(int(l.Scale))
		}
	}
}

func spellFloat(dst []byte, v *format.Vector, i int) []byte {
	if v.Kind == format.Singles {
		return appendFloat(dst, v.Floats[i], 32)
	}
	return appendFloat(dst, v.Floats[i], 64)
}

func (r *vectorReader) start(v *format.Vector) {
	v.Kind, v.Tick, v.IsUTC, v.Spell = r.prototype.Kind, r.prototype.Tick, r.prototype.IsUTC, r.prototype.Spell
	v.Reset()
}

// bounds gives v the least and the greatest value, as the file's statistics have them.
func (r *vectorReader) bounds(v *format.Vector) {
	r.start(v)
	chunk, ok := r.chunk.(*parquet.FileColumnChunk)
	var least, most parquet.Value
	if ok = ok && v.Kind != format.Texts && v.Kind != format.Binaries; ok {
		least, most, ok = chunk.Bounds()
	}
	if !ok {
		v.Nulls = append(v.Nulls, true, true)
		return
	}
	for _, value := range []parquet.Value{least, most} {
		switch {
		case value.Kind() == parquet.Float:
			v.Floats = append(v.Floats, float64(value.Float()))
		case value.Kind() == parquet.Double:
			v.Floats = append(v.Floats, value.Double())
		case r.divisor != 0:
			v.Floats = append(v.Floats, float64(integer(value))/r.divisor)
		default:
			v.Ints = append(v.Ints, integer(value))
		}
	}
}

// read gives v the next rows.
func (r *vectorReader) read(v *format.Vector, rows int) (err error) {
	r.start(v)
	for done := 0; done < rows && err == nil && len(v.Bytes) <= maxVectorBytes; {
		if r.isSpelled {
			r.cell, err = r.appendCell(r.cell[:0])
			v.Bytes = append(v.Bytes, r.cell...)
			v.Ends, done = append(v.Ends, len(v.Bytes)), done+1
			continue
		}
		if r.rows == 0 {
			err = r.readPage()
		}
		done += r.copyRun(v, done, min(rows-done, r.rows))
	}
	if len(v.Bytes) > maxVectorBytes {
		return errLongValues
	}
	return err
}

func (r *vectorReader) readPage() (err error) {
	parquet.Release(r.page)
	if r.page, err = r.pages.ReadPage(); errors.Is(err, io.EOF) {
		return errTooFew
	} else if err != nil {
		return err
	}
	r.rows, r.levels, r.data, r.indexes, r.next = int(r.page.NumValues()), nil, r.page.Data(), nil, 0
	if r.page.NumNulls() > 0 {
		r.levels = r.page.DefinitionLevels()
	}
	if dictionary := r.page.Dictionary(); dictionary != nil {
		r.indexes, r.data = r.data.Int32(), dictionary.Page().Data()
	}
	return nil
}

// copyRun appends at most n rows that are all values or all nulls, and returns how many.
func (r *vectorReader) copyRun(v *format.Vector, row, n int) int {
	if r.levels != nil && n > 0 {
		isNull := r.levels[0] != r.present
		if end := slices.IndexFunc(r.levels[:n], func(level byte) bool { return level != r.present != isNull }); end >= 0 {
			n = end
		}
		if r.levels = r.levels[n:]; isNull {
			appendNulls(v, row, n)
			r.rows -= n
			return n
		}
	}
	switch kind := r.data.Kind(); {
	case n == 0:
	case kind == encoding.ByteArray:
		r.copyBytes(v, n)
	case kind == encoding.Double:
		v.Floats = gather(r, v.Floats, r.data.Double(), n)
	case kind == encoding.Float:
		v.Floats = gather(r, v.Floats, r.data.Float(), n)
	case r.divisor == 0 && kind == encoding.Int32:
		v.Ints = gather(r, v.Ints, r.data.Int32(), n)
	case r.divisor == 0:
		v.Ints = gather(r, v.Ints, r.data.Int64(), n)
	default:
		if kind == encoding.Int32 {
			v.Floats = gather(r, v.Floats, r.data.Int32(), n)
		} else {
			v.Floats = gather(r, v.Floats, r.data.Int64(), n)
		}
		for i := row; i < row+n; i++ {
			v.Floats[i] /= r.divisor
		}
	}
	r.next, r.rows = r.next+n, r.rows-n
	return n
}

func appendNulls(v *format.Vector, row, n int) {
	v.Nulls = append(v.Nulls, make([]bool, row-len(v.Nulls))...)
	for range n {
		v.Nulls = append(v.Nulls, true)
		switch v.Kind {
		case format.Texts, format.Binaries:
			v.Ends = append(v.Ends, len(v.Bytes))
		case format.Doubles, format.Singles:
			v.Floats = append(v.Floats, 0)
		default:
			v.Ints = append(v.Ints, 0)
		}
	}
}

// gather appends the page's next n values, which are in src or which its indexes pick from there.
func gather[To int64 | float64, From int32 | int64 | float32 | float64](r *vectorReader, dst []To, src []From, n int) []To {
	dst = slices.Grow(dst, n)[:len(dst)+n]
	out := dst[len(dst)-n:]
	if r.indexes != nil {
		for i, index := range r.indexes[r.next:][:len(out)] {
			out[i] = To(src[index])
		}
		return dst
	}
	for i, value := range src[r.next:][:len(out)] {
		out[i] = To(value)
	}
	return dst
}

// copyBytes is gather for texts. Past the vector's limit it gives empty ones, and read fails.
func (r *vectorReader) copyBytes(v *format.Vector, n int) {
	data, offsets := r.data.ByteArray()
	for i := r.next; i < r.next+n; i++ {
		at := i
		if r.indexes != nil {
			at = int(r.indexes[i])
		}
		if len(v.Bytes) <= maxVectorBytes {
			v.Bytes = append(v.Bytes, data[offsets[at]:offsets[at+1]]...)
		}
		v.Ends = append(v.Ends, len(v.Bytes))
	}
}
