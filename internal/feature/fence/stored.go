package fence

import (
	"encoding/binary"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/storage/record"
)

// The kinds of region in the stored form.
const (
	storedBox     = 1
	storedCircle  = 2
	storedPolygon = 3
	// storedCondition comes before the region of a fence that has a condition.
	storedCondition = 4
)

const pointSize = 16

// Encode appends the stored form of each fence. Counts are unsigned varints, and a
// point is two float64s:
//
//	fence   = name, tags, [4, condition], region
//	region  = 1, min, max | 2, centre, radius | 3, count, part...
//	part    = outline, count, hole...
//	outline = hole = count, point...
func Encode(dst []byte, fences []*Fence) []byte {
	for _, f := range fences {
		dst = append(dst, f.stored...)
	}
	return dst
}

// Region returns a copy of the region that f was made from.
func (f *Fence) Region() geo.Region {
	_, _, _, region := decode(record.NewReader(f.stored))
	return region
}

// Decode returns the fences that [Encode] wrote.
func Decode(space *fixed.Space, payload []byte) ([]*Fence, error) {
	var fences []*Fence
	r := record.NewReader(payload)
	for r.More() {
		name, tags, where, region := decode(r)
		if !r.More() && r.Close() != nil {
			break
		}
		f, err := New(space, name, region, tags, where)
		if err != nil {
			return nil, err
		}
		fences = append(fences, f)
	}
	return fences, r.Close()
}

func encode(name string, tags []string, where string, region geo.Region) []byte {
	dst := record.AppendStrings(record.AppendString(nil, name), tags)
	if where != "" {
		dst = record.AppendString(append(dst, storedCondition), where)
	}
	switch r := byValue(region).(type) {
	case geo.Box:
		dst = appendPoint(appendPoint(append(dst, storedBox), r.Min), r.Max)
	case geo.Circle:
		dst = record.AppendFloat64(appendPoint(append(dst, storedCircle), r.Center), r.Radius)
	case geo.Polygon:
		dst = binary.AppendUvarint(append(dst, storedPolygon), uint64(len(r)))
		for _, part := range r {
			dst = binary.AppendUvarint(appendRing(dst, part.Outline), uint64(len(part.Holes)))
			for _, hole := range part.Holes {
				dst = appendRing(dst, hole)
			}
		}
	}
	return dst
}

func appendPoint(dst []byte, p geo.Point) []byte {
	return record.AppendFloat64(record.AppendFloat64(dst, p.X), p.Y)
}

func appendRing(dst []byte, ring geo.Ring) []byte {
	dst = binary.AppendUvarint(dst, uint64(len(ring)))
	for _, p := range ring {
		dst = appendPoint(dst, p)
	}
	return dst
}

func decode(r *record.Reader) (name string, tags []string, where string, region geo.Region) {
	name, tags = r.Text(), r.Texts()
	kind := r.Byte()
	if kind == storedCondition {
		where, kind = r.Text(), r.Byte()
	}
	switch kind {
	case storedBox:
		region = geo.Box{Min: readPoint(r), Max: readPoint(r)}
	case storedCircle:
		region = geo.Circle{Center: readPoint(r), Radius: r.Float64()}
	case storedPolygon:
		polygon := make(geo.Polygon, r.Count(pointSize))
		for i := range polygon {
			polygon[i].Outline = readRing(r)
			for range r.Count(pointSize) {
				polygon[i].Holes = append(polygon[i].Holes, readRing(r))
			}
		}
		region = polygon
	default:
		r.Fail()
	}
	return name, tags, where, region
}

func readPoint(r *record.Reader) geo.Point { return geo.Point{X: r.Float64(), Y: r.Float64()} }

func readRing(r *record.Reader) geo.Ring {
	ring := make(geo.Ring, r.Count(pointSize))
	for i := range ring {
		ring[i] = readPoint(r)
	}
	return ring
}
