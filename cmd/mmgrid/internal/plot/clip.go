package plot

import (
	"math"
	"slices"
)

// A rect is an upright rectangle on the page.
type rect struct{ min, max xy }

func (r rect) contains(p xy) bool {
	return r.min.x <= p.x && p.x <= r.max.x && r.min.y <= p.y && p.y <= r.max.y
}

func (r rect) overlaps(o rect) bool {
	return r.min.x < o.max.x && o.min.x < r.max.x && r.min.y < o.max.y && o.min.y < r.max.y
}

// corners returns r as a closed line.
func (r rect) corners() []xy {
	return []xy{r.min, {r.max.x, r.min.y}, r.max, {r.min.x, r.max.y}, r.min}
}

// A side tells how far a place is inside one edge of a rect; outside is negative.
type side func(xy) float64

func (r rect) sides() [4]side {
	return [4]side{
		func(p xy) float64 { return p.x - r.min.x }, func(p xy) float64 { return r.max.x - p.x },
		func(p xy) float64 { return p.y - r.min.y }, func(p xy) float64 { return r.max.y - p.y },
	}
}

// crossing returns where the step from a to b crosses the side.
func (depth side) crossing(a, b xy) xy {
	share := depth(a) / (depth(a) - depth(b))
	return a.plus(share*(b.x-a.x), share*(b.y-a.y))
}

// cut returns the pieces of a line that are inside the side.
func (depth side) cut(line []xy) (pieces [][]xy) {
	var piece []xy
	for i, p := range line {
		inside := depth(p) >= 0
		if i > 0 && inside != (piece != nil) {
			piece = append(piece, depth.crossing(line[i-1], p))
		}
		if inside {
			piece = append(piece, p)
		} else if piece != nil {
			pieces, piece = append(pieces, piece), nil
		}
	}
	if piece != nil {
		pieces = append(pieces, piece)
	}
	return pieces
}

// clipLine returns the pieces of a line that are in r.
func (r rect) clipLine(line []xy) [][]xy {
	pieces := [][]xy{line}
	for _, side := range r.sides() {
		var kept [][]xy
		for _, piece := range pieces {
			kept = append(kept, side.cut(piece)...)
		}
		pieces = kept
	}
	return pieces
}

// clipRing is Sutherland-Hodgman clipping: it returns the part of a ring that is in r.
func (r rect) clipRing(ring []xy) []xy {
	for _, side := range r.sides() {
		if len(ring) == 0 {
			break
		}
		closed := slices.Concat(ring, ring[:1])
		ring = slices.Concat(side.cut(closed)...)
	}
	return ring
}

// thin drops, in place, the steps of a line that are too short to see.
func thin(line []xy) []xy {
	const visible = 0.7
	kept := line[:min(len(line), 1)]
	for _, p := range line {
		if last := kept[len(kept)-1]; math.Abs(p.x-last.x)+math.Abs(p.y-last.y) >= visible {
			kept = append(kept, p)
		}
	}
	return kept
}
