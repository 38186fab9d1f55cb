package trackio

import (
	"bytes"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/mmgrid/mmgrid/geo"
)

func (w *worker) parsePosition(p *geo.Point) bool {
	l := w.l
	if l.point != absent {
		return w.parsePoint(p, w.row.Cell(l.point))
	}
	return w.parseAxis(&p.X, l.lon, l.eastWest, "EW") && w.parseAxis(&p.Y, l.lat, l.northSouth, "NS") && w.checkPosition(p)
}

// parseAxis reads one coordinate, whose hemisphere may have a column of its own.
func (w *worker) parseAxis(v *float64, column, sideColumn int, hemispheres string) (ok bool) {
	cell := w.row.Cell(column)
	if *v, ok = parseNumber(cell, w.l.decimal); !ok {
		*v, ok = parseCoordinate(cell, w.l.decimal, hemispheres)
	}
	if sideColumn != absent && ok {
		if side := w.row.Cell(sideColumn); len(side) > 0 && strings.IndexByte(hemispheres, side[0]&^0x20) >= 0 {
			*v, ok = inHemisphere(*v, side[0]&^0x20)
		}
	}
	if ok {
		return true
	}
	axis := w.l.axisName(column == w.l.lon)
	if isMissing(cell) {
		return w.reject(noPosition, func() string { return strings.TrimSuffix(fmt.Sprintf("the %s is missing: %s", axis, cell), ": ") })
	}
	return w.reject(badPosition, func() string {
		if _, ok := parseCoordinate(cell, markOf(cell), hemispheres); ok {
			return fmt.Sprintf("%s %s has another decimal mark than the file's (--decimal)", axis, excerpt(cell))
		}
		return fmt.Sprintf("%s %s is not a number", axis, excerpt(cell))
	})
}

func (l *layout) axisName(first bool) string {
	names := [2]string{"longitude", "latitude"}
	if l.space.IsPlane() {
		names = [2]string{"x", "y"}
	}
	if first {
		return names[0]
	}
	return names[1]
}

func (w *worker) parsePoint(p *geo.Point, cell []byte) (ok bool) {
	switch p.X, p.Y, ok = splitPoint(cell); {
	case ok && w.l.pointOrder == latFirst:
		p.X, p.Y = p.Y, p.X
	case ok:
	case isMissing(cell) || bytes.HasSuffix(cell, []byte("EMPTY")):
		return w.reject(noPosition, func() string { return "the position is missing" })
	default:
		return w.reject(badPosition, func() string { return fmt.Sprintf("position %s is not a point", excerpt(cell)) })
	}
	return w.checkPosition(p)
}

// parsePolyline reads a trip as Porto's taxis are published: one row, whose
// time is that of the first point.
func (w *worker) parsePolyline(t geo.Time) bool {
	const step = 15 * time.Second
	points := bytes.TrimSuffix(bytes.TrimPrefix(w.row.Cell(w.l.point), []byte("[")), []byte("]"))
	for point := range bytes.SplitAfterSeq(points, []byte("],")) {
		r := w.nextReport()
		r.Time, t = t, min(t.Add(step), geo.MaxTime)
		if !w.parsePoint(&r.Point, bytes.Trim(point, ", ")) || !w.add(r) {
			return false
		}
	}
	return true
}

func (w *worker) checkPosition(p *geo.Point) bool {
	l, b := w.l, &w.bounds
	if l.divisor != 1 {
		p.X, p.Y = p.X/l.divisor, p.Y/l.divisor
	}
	if l.eastOnly && p.X > 180 && p.X <= 360 {
		p.X -= 360
	}
	xFits := p.X >= b.Min.X && p.X <= b.Max.X
	if xFits && p.Y >= b.Min.Y && p.Y <= b.Max.Y {
		return true
	}
	x, y := p.X, p.Y
	if !l.space.IsPlane() && (x == aisNoLongitude || y == aisNoLatitude) {
		return w.reject(noPosition, func() string {
			return fmt.Sprintf("the position is not available (longitude %v, latitude %v)", x, y)
		})
	}
	return w.reject(outside, func() string {
		text := fmt.Sprintf("%s %v is outside %v..%v", l.axisName(true), x, b.Min.X, b.Max.X)
		if xFits {
			text = fmt.Sprintf("%s %v is outside %v..%v", l.axisName(false), y, b.Min.Y, b.Max.Y)
		}
		switch {
		case l.space.IsPlane():
			return text + " (--plane)"
		case max(math.Abs(x), math.Abs(y)) > 360:
			return text + "; are the coordinates projected? (--plane)"
		case xFits && l.point != absent:
			return text + "; are the coordinates swapped? (--point-order)"
		case xFits:
			return text + "; are the columns swapped? (--lon, --lat)"
		}
		return text
	})
}
