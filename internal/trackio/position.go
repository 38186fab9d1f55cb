package trackio

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/trackio/format"
	"github.com/mmgrid/mmgrid/internal/trackio/scalar"
)

func (w *worker) parsePosition(p *geo.Point) bool {
	l := w.l
	if l.point != absent {
		return w.parsePoint(p, w.row.Cell(l.point))
	}
	return w.parseAxis(&p.X, &l.lon) && w.parseAxis(&p.Y, &l.lat) && w.convert(p, 0) && w.checkPosition(p)
}

func (w *worker) parseAxis(v *float64, a *axis) (ok bool) {
	if a.isPlain {
		if *v, ok = scalar.Number(w.row.Cell(a.column), w.l.decimal); ok {
			return true
		}
	}
	if *v, ok = a.read(&w.row, w.l.decimal); ok {
		return true
	}
	cell, axis := w.row.Cell(a.column), w.l.axisName(a == &w.l.lon)
	if scalar.IsMissing(cell) {
		return w.reject(format.NoPosition, func() string { return strings.TrimSuffix(fmt.Sprintf("the %s is missing: %s", axis, cell), ": ") })
	}
	return w.reject(format.BadPosition, func() string {
		if _, ok := scalar.Coordinate(cell, w.l.decimal, a.letters); ok {
			return fmt.Sprintf("%s %s does not go with its minutes or its hemisphere", axis, scalar.Excerpt(cell))
		}
		if _, ok := scalar.Coordinate(cell, scalar.MarkOf(cell), a.letters); ok {
			return fmt.Sprintf("%s %s has another decimal mark than the file's (--decimal)", axis, scalar.Excerpt(cell))
		}
		return fmt.Sprintf("%s %s is not a number", axis, scalar.Excerpt(cell))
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

func (w *worker) parsePoint(p *geo.Point, cell []byte) bool {
	point := scalar.ParsePoint(cell)
	switch *p = point.Point; {
	case point.Form == scalar.Labelled:
	case point.Form != scalar.NoPoint && w.l.pointOrder == scalar.LatFirst:
		p.X, p.Y = p.Y, p.X
	case point.Form != scalar.NoPoint:
	case scalar.IsMissing(cell) || bytes.HasSuffix(cell, []byte("EMPTY")):
		return w.reject(format.NoPosition, func() string { return "the position is missing" })
	default:
		return w.reject(format.BadPosition, func() string { return fmt.Sprintf("position %s is not a point", scalar.Excerpt(cell)) })
	}
	return w.convert(p, point.SRID) && w.checkPosition(p)
}

// convert turns a position into degrees, from the system that its cell, its row or its file states.
func (w *worker) convert(p *geo.Point, srid int) bool {
	return srid == 0 && w.l.crs == absent && !w.l.isMercator || w.convertStated(p, srid)
}

func (w *worker) convertStated(p *geo.Point, srid int) bool {
	if w.l.space.IsPlane() {
		return true
	}
	isMercator := w.l.isMercator
	if cell := w.row.Cell(w.l.crs); srid != 0 || !scalar.IsMissing(cell) {
		if last := &w.lastCRS; srid != last.srid || string(cell) != last.cell {
			last.srid, last.cell = srid, string(cell)
			last.isMercator, last.err = cmp.Or(scalar.EPSG(srid), scalar.CRS(cell)).IsMercator()
		}
		if isMercator = w.lastCRS.isMercator; w.lastCRS.err != nil {
			return w.reject(format.BadPosition, w.lastCRS.err.Error)
		}
	}
	if isMercator {
		*p = scalar.FromMercator(*p)
	}
	return true
}

// A rowCRS is the system that a row states.
type rowCRS struct {
	srid       int
	cell       string
	isMercator bool
	err        error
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
	if w.lons != nil && p.X != aisNoLongitude {
		w.lons.add(p.X)
	}
	xFits := p.X >= b.Min.X && p.X <= b.Max.X
	if xFits && p.Y >= b.Min.Y && p.Y <= b.Max.Y {
		return true
	}
	x, y := p.X, p.Y
	if l.wraps && math.Abs(x) <= 360 && math.Abs(y) <= 90 && (x != aisNoLongitude || !l.isAIS) {
		p.X -= math.Copysign(360, x)
		w.anomalies.wrapped++
		return true
	}
	if !l.space.IsPlane() && (x == aisNoLongitude || y == aisNoLatitude) {
		return w.reject(format.NoPosition, func() string {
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
		return text + " (--longitudes 360 wraps it)"
	})
}
