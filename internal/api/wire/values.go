package wire

import (
	"encoding/binary"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/storage/record"
)

// The first byte of a cell.
const (
	absentCell = iota
	nullCell
	numberCell
	textCell
)

// maxAttributes is as many as an engine takes.
const maxAttributes = 1024

func appendAttributes(dst []byte, columns []geo.Column) []byte {
	dst = record.AppendCount(dst, len(columns))
	for i := range columns {
		dst = record.AppendString(dst, columns[i].Name)
	}
	return dst
}

func (d *Decoder) decodeAttributes(in *record.Reader, rows int) error {
	n := in.Count(1)
	if n > maxAttributes || n*rows > MaxCells {
		return fmt.Errorf("the batch has %d attributes in %d rows, and the limits are %d attributes and %d cells; send several",
			n, rows, maxAttributes, MaxCells)
	}
	seen := make(map[string]bool, n)
	for range n {
		name := in.Text()
		if seen[name] {
			return fmt.Errorf("the batch names the attribute %.40q twice", name)
		}
		seen[name] = true
		d.batch.AddColumn(name)
	}
	size := d.texts.Len()
	d.texts.Reset()
	d.texts.Grow(size)
	return nil
}

// AppendCell appends a value without its name.
func AppendCell(dst []byte, v geo.Value) []byte {
	switch v.Kind {
	case geo.KindNull:
		return append(dst, nullCell)
	case geo.KindNumber:
		return record.AppendFloat64(append(dst, numberCell), v.Number)
	case geo.KindText:
		return record.AppendString(append(dst, textCell), v.Text)
	default:
		return append(dst, absentCell)
	}
}

// ReadCell reads what [AppendCell] wrote. Texts go into the arena, so that they need
// no allocation each.
func ReadCell(in *record.Reader, arena *strings.Builder) (v geo.Value) {
	switch in.Byte() {
	case absentCell:
	case nullCell:
		v.Kind = geo.KindNull
	case numberCell:
		v.Kind, v.Number = geo.KindNumber, in.Float64()
	case textCell:
		start := arena.Len()
		arena.Write(in.Bytes(in.Count(1)))
		v.Kind, v.Text = geo.KindText, arena.String()[start:]
	default:
		in.Fail()
	}
	return v
}

// AppendTTL appends a duration that is not negative, rounded up to milliseconds.
func AppendTTL(dst []byte, ttl time.Duration) []byte {
	const unit = uint64(time.Millisecond)
	return binary.AppendUvarint(dst, (uint64(ttl)+unit-1)/unit)
}

// ReadTTL reads what [AppendTTL] wrote. More than a duration holds, 292 years, is that much.
func ReadTTL(in *record.Reader) time.Duration {
	return time.Duration(min(in.Uvarint(), math.MaxInt64/uint64(time.Millisecond))) * time.Millisecond
}
