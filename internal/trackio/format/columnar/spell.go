package columnar

import (
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
)

// A speller appends the text of a value that is not null.
type speller func(dst []byte, v parquet.Value) []byte

const wallClock = "2006-01-02T15:04:05.999999999"

func spellerOf(t parquet.Type) speller {
	var logical format.LogicalTypeValue
	if l := t.LogicalType(); l != nil {
		logical = l.Value
	}
	switch l := logical.(type) {
	case *format.TimestampType:
		layout := wallClock // which the reader's zone applies to
		if l.IsAdjustedToUTC {
			layout = time.RFC3339Nano
		}
		return timeSpeller(l.Unit.Value.Duration(), layout)
	case *format.TimeType:
		layout := "15:04:05.999"
		if l.IsAdjustedToUTC {
			layout += "Z07:00"
		}
		return timeSpeller(l.Unit.Value.Duration(), layout)
	case *format.Float16Type:
		return func(dst []byte, v parquet.Value) []byte {
			return appendFloat(dst, halfFloat(binary.LittleEndian.Uint16(v.ByteArray())), 64)
		}
	case *format.DateType:
		return func(dst []byte, v parquet.Value) []byte {
			return time.Unix(integer(v)*secondsPerDay, 0).UTC().AppendFormat(dst, time.DateOnly)
		}
	case *format.DecimalType:
		return func(dst []byte, v parquet.Value) []byte { return appendDecimal(dst, v, l.Scale) }
	case *format.UUIDType:
		return func(dst []byte, v parquet.Value) []byte {
			b := v.ByteArray()
			return fmt.Appendf(dst, "%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:])
		}
	case *format.IntType:
		if !l.IsSigned {
			return appendUnsigned
		}
	case *format.StringType, *format.EnumType, *format.JsonType:
		return func(dst []byte, v parquet.Value) []byte { return append(dst, v.ByteArray()...) }
	}
	return appendPlain
}

const secondsPerDay = 24 * 60 * 60

func timeSpeller(unit time.Duration, layout string) speller {
	perSecond := int64(time.Second / unit)
	return func(dst []byte, v parquet.Value) []byte {
		n := integer(v)
		t := time.Unix(n/perSecond, n%perSecond*int64(unit)).UTC()
		if layout == wallClock { // the library formats RFC 3339 several times faster
			dst = t.AppendFormat(dst, time.RFC3339Nano)
			return dst[:len(dst)-len("Z")]
		}
		return t.AppendFormat(dst, layout)
	}
}

func integer(v parquet.Value) int64 {
	if v.Kind() == parquet.Int32 {
		return int64(v.Int32())
	}
	return v.Int64()
}

func appendUnsigned(dst []byte, v parquet.Value) []byte {
	if v.Kind() == parquet.Int32 {
		return strconv.AppendUint(dst, uint64(v.Uint32()), 10)
	}
	return strconv.AppendUint(dst, v.Uint64(), 10)
}

func appendDecimal(dst []byte, v parquet.Value, scale int32) []byte {
	const widest = 32 // bytes, of a decimal of 76 digits
	if v.Kind() == parquet.Int32 || v.Kind() == parquet.Int64 {
		dst = strconv.AppendInt(dst, integer(v), 10)
	} else if b := v.ByteArray(); len(b) > 0 && len(b) <= widest {
		n := new(big.Int).SetBytes(b)
		if b[0] >= 0x80 { // two's complement
			n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(b))))
		}
		dst = n.Append(dst, 10)
	}
	if scale != 0 {
		dst = strconv.AppendInt(append(dst, 'e'), -int64(scale), 10)
	}
	return dst
}

func appendPlain(dst []byte, v parquet.Value) []byte {
	switch v.Kind() {
	case parquet.Boolean:
		return strconv.AppendBool(dst, v.Boolean())
	case parquet.Int32, parquet.Int64:
		return strconv.AppendInt(dst, integer(v), 10)
	case parquet.Float:
		return appendFloat(dst, float64(v.Float()), 32)
	case parquet.Double:
		return appendFloat(dst, v.Double(), 64)
	case parquet.Int96: // Spark's timestamp: nanoseconds of the day, then the Julian day
		const julian1970 = 2440588
		words := v.Int96()
		t := time.Unix((int64(words[2])-julian1970)*secondsPerDay, int64(words[1])<<32|int64(words[0]))
		return t.UTC().AppendFormat(dst, time.RFC3339Nano)
	default:
	}
	// No text starts as well-known binary does, with its byte order.
	const pointSize = 64 // with every extra, and more
	b := v.ByteArray()
	if len(b) > 0 && b[0] <= 1 {
		return hex.AppendEncode(dst, b[:min(len(b), pointSize)])
	}
	return append(dst, b...)
}

// halfFloat returns the value of an IEEE 754 binary16, and NaN if that is not finite.
func halfFloat(bits uint16) float64 {
	exponent, fraction := int(bits>>10&0x1f), float64(bits&0x3ff)
	if exponent == 0x1f {
		return math.NaN()
	}
	if exponent > 0 {
		fraction += 0x400
	}
	return math.Copysign(math.Ldexp(fraction, max(exponent, 1)-25), float64(int16(bits)))
}

func appendFloat(dst []byte, v float64, bits int) []byte {
	switch {
	case math.IsNaN(v):
		return dst
	case math.Abs(v) < 1e21:
		return strconv.AppendFloat(dst, v, 'f', -1, bits)
	}
	return strconv.AppendFloat(dst, v, 'g', -1, bits)
}

// appendItem adds a value to a JSON array, which closeList ends.
func appendItem(list []byte, v parquet.Value, spell speller) []byte {
	if list = append(list, ','); v.Kind() != parquet.ByteArray {
		return spell(list, v)
	}
	quoted, _ := json.Marshal(string(spell(nil, v))) // a string cannot fail
	return append(list, quoted...)
}

func closeList(list []byte) []byte {
	if len(list) == 0 {
		return list
	}
	list[0] = '['
	return append(list, ']')
}
