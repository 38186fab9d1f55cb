package trackio

import (
	"bytes"
	"cmp"
	"math"
	"regexp"
	"slices"

	"github.com/mmgrid/mmgrid/internal/trackio/dialect"
	"github.com/mmgrid/mmgrid/internal/trackio/format"
	"github.com/mmgrid/mmgrid/internal/trackio/scalar"
	"github.com/mmgrid/mmgrid/internal/trackio/vocab"
)

// choosePosition finds two columns of coordinates, or one of points.
func (c *chooser) choosePosition() error {
	l, given := c.l, &c.given.Column
	var stated []int
	if given[vocab.Lon]+given[vocab.Lat]+given[vocab.Point] == "" && (c.dialect != dialect.Export || c.called("lon", "x") == absent) {
		for _, name := range c.t.schema.Position {
			if i := slices.Index(c.t.header, name); i >= 0 {
				stated = append(stated, i)
			}
		}
	}
	switch {
	case len(stated) == 1:
		l.point = stated[0]
	case len(stated) == 2:
		l.lon.column, l.lat.column = stated[0], stated[1]
	case given[vocab.Point] == "":
		if err := cmp.Or(c.chooseAxis(&l.lon, &longitude), c.chooseAxis(&l.lat, &latitude)); err != nil {
			return err
		}
	}
	if l.lon.column == absent || l.lat.column == absent {
		l.lon, l.lat = noAxis("EW"), noAxis("NS")
		if err := c.choosePointColumn(); err != nil {
			return err
		}
		return cmp.Or(c.choosePointOrder(), c.chooseCRS(l.point))
	}
	if l.lon.column == l.lat.column {
		return c.errorf("%s cannot be both --lon and --lat; a column that holds both is a --point-column", scalar.Excerpt(c.t.header[l.lon.column]))
	}
	if !c.Space.IsPlane() {
		if err := c.chooseSides(); err != nil {
			return err
		}
		l.lon.isPacked = c.isPacked()
		l.lat.isPacked = l.lon.isPacked
	}
	return cmp.Or(c.settleAxis(&l.lon, &longitude), c.settleAxis(&l.lat, &latitude), c.chooseCRS(l.lon.column))
}

func (c *chooser) choosePointColumn() (err error) {
	l := c.l
	if l.point == absent {
		l.point, err = c.choose(vocab.Point, "the position", "point-column", func(i int) bool {
			return c.labels[i].Is("geometry", "polyline") || c.mostly(i, func(v []byte) bool { return scalar.ParsePoint(v).Form != scalar.NoPoint })
		})
	}
	if l.point == absent && err == nil {
		found := c.unused(func(i int) bool {
			return c.all(i, func(v []byte) bool { return scalar.ParsePoint(v).Form > scalar.Pair })
		})
		l.point, err = c.best(equallyLikely(found), "the position", "point-column")
	}
	if l.point == absent && err == nil {
		return readError(c.t.File, format.LacksPosition(c.t.header))
	}
	return err
}

// choosePointOrder settles which coordinate of the position's column is first.
func (c *chooser) choosePointOrder() error {
	l, name := c.l, c.t.header[c.l.point]
	var byName, byForm, byRange scalar.Order
	switch label := c.labels[l.point]; {
	case label.Is("latlon", "latlng", "latlong", "latitudelongitude"):
		byName = scalar.LatFirst
	case label.Is("lonlat", "lnglat", "longlat", "longitudelatitude", "geometry", "polyline"):
		byName, l.isPolyline = scalar.LonFirst, label.Is("polyline")
	}
	values := c.values(l.point)
	var wide [2]int
	for _, v := range values {
		p := scalar.ParsePoint([]byte(v))
		// GeoJSON has x first, but not every array.
		if p.Form > scalar.Pair || p.Form == scalar.Pair && v[0] == '[' && c.labels[l.point].Is("coordinates") {
			byForm = scalar.LonFirst
		}
		for i, coordinate := range []float64{p.X, p.Y} {
			if p.Form == scalar.Pair && math.Abs(coordinate) > 90 {
				wide[i]++
			}
		}
	}
	switch {
	case c.Space.IsPlane() || len(values) == 0:
		byRange = scalar.LonFirst
	case slices.Min(wide[:]) == 0 && 10*slices.Max(wide[:]) > len(values):
		byRange = scalar.LonFirst + scalar.Order(slices.Index(wide[:], slices.Max(wide[:])))
	}
	if l.pointOrder = cmp.Or(c.pointOrder, c.t.pointOrder, byName, byForm, c.dialect.PointOrder, byRange); l.pointOrder == 0 {
		return c.errorf("%s may have the latitude or the longitude first in %s; say which with --point-order latlon or lonlat", scalar.Excerpt(name), scalar.Excerpt(values[0]))
	}
	if !c.all(l.point, func(v []byte) bool { return scalar.ParsePoint(v).Form == scalar.Labelled }) {
		name += [...]string{scalar.LonFirst: ", longitude first", scalar.LatFirst: ", latitude first"}[l.pointOrder]
	}
	if c.t.note("position", name); l.isPolyline {
		c.t.note("polyline", "a point every 15 seconds")
	}
	return nil
}

var crsInName = regexp.MustCompile(`(?i)epsg[:_ ]*\d{4,6}`)

// chooseCRS finds the system of the coordinates in a column: in its cells, in its name, in
// the file's metadata or in a column of its own. On a plane, any will do.
func (c *chooser) chooseCRS(column int) (err error) {
	l := c.l
	if c.Space.IsPlane() {
		return nil
	}
	crs := scalar.CRS(crsInName.FindString(c.t.qualified(column)))
	// Columns called longitude hold one, whatever system the geometry beside them is in.
	if l.point != absent || c.labels[column].Rank(vocab.Lon) == 0 || !c.isWithin(column, -360, 361) {
		crs = cmp.Or(crs, c.t.schema.CRS)
		own := c.firstUnused(func(i int) bool {
			return c.labels[i].Is("srid", "epsg", "epsgcode", "wkid") && c.hasValues(i) || c.labels[i].Is("crs", "srs") && c.all(i, hasDigit)
		})
		if own != absent {
			l.crs, crs = own, scalar.CRS(c.values(own)[0])
		}
	}
	if l.point != absent && c.hasValues(column) {
		crs = cmp.Or(scalar.EPSG(scalar.ParsePoint([]byte(c.values(column)[0])).SRID), crs)
	}
	if l.isMercator, err = crs.IsMercator(); err != nil {
		return readError(c.t.File, err)
	}
	if l.isMercator {
		c.t.note("system", "Web Mercator, converted")
	}
	return nil
}

func hasDigit(cell []byte) bool { return bytes.ContainsAny(cell, "0123456789") }
