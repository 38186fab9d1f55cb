package wire

import (
	"encoding/binary"
	"fmt"
	"math"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/storage/record"
)

// Append appends the rows of b to dst, in the smallest form and as many batches
// as the limits ask for. An engine in the given space stores the same of the
// decoded rows as it would of b, and refuses the same. Append fails only if one
// row is larger than [MaxSize].
func Append(dst []byte, space geo.Space, b *write.Batch) ([]byte, error) {
	form, mostRows := formOf(space, b), min(MaxRows, MaxCells/max(len(b.Values), 1))
	for i := 0; i < len(b.Reports); {
		header, first := len(dst), i
		dst = append(dst, make([]byte, HeaderSize)...)
		if form&valued != 0 {
			dst = appendAttributes(dst, b.Values)
		}
		for ; i < len(b.Reports) && i-first < mostRows; i++ {
			end := len(dst)
			if dst = appendRow(dst, form, b, i); len(dst)-header-HeaderSize > MaxSize {
				dst = dst[:end]
				break
			}
		}
		if i == first {
			return dst[:header], fmt.Errorf("a row of %.40q is larger than the limit of %d bytes", b.Name(i), MaxSize)
		}
		copy(dst[header:], magic)
		dst[header+len(magic)] = form.version()
		binary.LittleEndian.PutUint32(dst[header+4:], uint32(form))
		binary.LittleEndian.PutUint32(dst[header+8:], uint32(i-first))
		binary.LittleEndian.PutUint32(dst[header+12:], uint32(len(dst)-header-HeaderSize))
	}
	return dst, nil
}

func formOf(space geo.Space, b *write.Batch) (form flags) {
	if space.IsPlane() {
		form |= wide
	}
	for i := range b.Reports {
		r := &b.Reports[i]
		if !(math.Abs(r.Point.X) <= 180 && math.Abs(r.Point.Y) <= 90) {
			form |= wide
		}
		if r.Velocity.HasSpeed || r.Velocity.HasHeading {
			form |= moving
		}
	}
	if len(b.Names) > 0 {
		form |= named
	}
	if len(b.Tags) > 0 {
		form |= tagged
	}
	if len(b.Texts) > 0 {
		form |= noted
	}
	if len(b.Values) > 0 {
		form |= valued
	}
	if len(b.TTLs) > 0 {
		form |= expiring
	}
	return form
}

func appendRow(dst []byte, form flags, b *write.Batch, i int) []byte {
	r := &b.Reports[i]
	if form&named != 0 {
		dst = record.AppendString(dst, b.Name(i))
	} else {
		dst = binary.LittleEndian.AppendUint64(dst, uint64(r.ID))
	}
	dst = binary.LittleEndian.AppendUint64(dst, uint64(r.Time))
	if form&wide != 0 {
		dst = record.AppendFloat64(record.AppendFloat64(dst, r.Point.X), r.Point.Y)
	} else {
		dst = appendDegrees(appendDegrees(dst, r.Point.X), r.Point.Y)
	}
	if form&moving != 0 {
		dst = appendVelocity(dst, r.Velocity)
	}
	if form&tagged != 0 {
		dst = record.AppendStrings(dst, b.Tags[i])
	}
	if form&noted != 0 {
		dst = record.AppendString(dst, b.Texts[i])
	}
	for at := range b.Values {
		dst = AppendCell(dst, b.Values[at].Value(i))
	}
	if form&expiring != 0 {
		dst = AppendTTL(dst, b.TTLs[i])
	}
	return dst
}

func appendDegrees(dst []byte, degrees float64) []byte {
	return binary.LittleEndian.AppendUint32(dst, uint32(int32(math.RoundToEven(degrees*stepsPerDegree))))
}

// appendVelocity rounds as an engine does before it rounds to 32 bits, which
// alone could tip a speed such as 12.35 the other way.
func appendVelocity(dst []byte, v geo.Velocity) []byte {
	if stored, err := fixed.PackVel(v); err == nil {
		v = stored.Velocity()
	} else {
		v = geo.Velocity{Speed: math.Inf(1), HasSpeed: true} // is refused too, as NaN would not be
	}
	return appendIfKnown(appendIfKnown(dst, v.Speed, v.HasSpeed), v.Heading, v.HasHeading)
}

func appendIfKnown(dst []byte, value float64, known bool) []byte {
	if !known {
		value = math.NaN()
	}
	return binary.LittleEndian.AppendUint32(dst, math.Float32bits(float32(value)))
}
