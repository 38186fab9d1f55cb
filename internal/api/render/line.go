package render

import (
	"math"

	"github.com/paulmach/orb"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/request"
)

type vertex struct {
	geo.Point
	time  geo.Time
	cells []request.Cell // of a track's selected columns
}

// A line is a path that, on Earth, is cut into parts where it crosses the
// antimeridian, as RFC 7946 asks. Each step goes the short way round.
type line struct {
	wraps bool
	parts [][]vertex
}

func (l *line) add(v vertex) {
	if l.parts == nil {
		l.parts = [][]vertex{{v}}
		return
	}
	part := &l.parts[len(l.parts)-1]
	from := (*part)[len(*part)-1]
	edge := math.Copysign(180, from.X)
	switch {
	case !l.wraps || math.Abs(v.X-from.X) <= 180:
		*part = append(*part, v)
	case v.X == -edge: // it stops on the antimeridian, so on this side of it
		v.X = edge
		*part = append(*part, v)
	case from.X == edge && isAlong(*part, edge): // it has not left the antimeridian yet
		for i := range *part {
			(*part)[i].X = -edge
		}
		*part = append(*part, v)
	default:
		share := (edge - from.X) / (v.X + 2*edge - from.X)
		cut := vertex{
			Point: geo.Point{X: edge, Y: math.Round((from.Y+share*(v.Y-from.Y))*1e7) / 1e7},
			time:  from.time + geo.Time(math.Round(share*float64(v.time-from.time))),
			cells: from.cells,
		}
		if from.X != edge {
			*part = append(*part, cut)
		}
		cut.X = -edge
		l.parts = append(l.parts, []vertex{cut, v})
	}
}

func isAlong(part []vertex, x float64) bool {
	for _, v := range part {
		if v.X != x {
			return false
		}
	}
	return true
}

// geometry returns a Point, a LineString or a MultiLineString.
func (l *line) geometry() orb.Geometry {
	parts := make(orb.MultiLineString, len(l.parts))
	for i, part := range l.parts {
		for _, v := range part {
			parts[i] = append(parts[i], orbPoint(v.Point))
		}
	}
	switch {
	case len(parts) > 1:
		return parts
	case len(parts[0]) > 1:
		return parts[0]
	}
	return parts[0][0]
}

// appendEach appends an array with an item for each vertex, or if the line has
// several parts an array of those.
func (l *line) appendEach(dst []byte, item func([]byte, vertex) []byte) []byte {
	if len(l.parts) == 1 {
		return appendArray(dst, l.parts[0], item)
	}
	return appendArray(dst, l.parts, func(dst []byte, part []vertex) []byte { return appendArray(dst, part, item) })
}

func appendArray[T any](dst []byte, items []T, item func([]byte, T) []byte) []byte {
	dst = append(dst, '[')
	for i, it := range items {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = item(dst, it)
	}
	return append(dst, ']')
}
