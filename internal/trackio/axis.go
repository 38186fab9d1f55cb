package trackio

import (
	"bytes"
	"math"
	"slices"
	"strings"

	"github.com/mmgrid/mmgrid/internal/trackio/delimited"
	"github.com/mmgrid/mmgrid/internal/trackio/scalar"
	"github.com/mmgrid/mmgrid/internal/trackio/vocab"
)

// An axis says how one coordinate is written.
type axis struct {
	column int
	// Its other parts may have columns of their own.
	side, minutes, seconds int

	letters   string  // of its hemispheres, the positive first
	perDegree float64 // 1, unless it is in another unit
	isPacked  bool    // as in NMEA, where 4109.5 is 41°09.5'
	isNegated bool    // it counts west or south
	// isPlain says that none of this applies.
	isPlain bool
}

func noAxis(letters string) axis {
	return axis{column: absent, side: absent, minutes: absent, seconds: absent, letters: letters, perDegree: 1}
}

func (a *axis) columns() []int { return []int{a.column, a.side, a.minutes, a.seconds} }

// An axisKind has the words for one coordinate.
type axisKind struct {
	earthly, planar    vocab.Role
	what, flag         string
	positive, negative []string
	most               float64
}

var (
	longitude = axisKind{vocab.Lon, vocab.X, "the longitude", "lon", []string{"e", "east"}, []string{"w", "west"}, 180}
	latitude  = axisKind{vocab.Lat, vocab.Y, "the latitude", "lat", []string{"n", "north"}, []string{"s", "south"}, 90}
)

// isSide reports whether a cell names one of the axis's hemispheres.
func (k *axisKind) isSide(cell []byte) bool {
	word := strings.ToLower(string(cell))
	return slices.Contains(k.positive, word) || slices.Contains(k.negative, word)
}

// chooseAxis finds the column of a coordinate, and those of its minutes and seconds.
func (c *chooser) chooseAxis(a *axis, k *axisKind) (err error) {
	part := func(words ...string) int {
		return c.firstUnused(func(i int) bool {
			return c.labels[i].Rank(k.earthly) > 0 && c.labels[i].Has(words...) && c.isWithin(i, 0, 60)
		})
	}
	minutes, seconds := part("m", "min", "mins", "minute", "minutes"), part("s", "sec", "secs", "second", "seconds")
	isOne := func(i int) bool { return c.labels[i].Rank(vocab.Lon) == 0 || c.labels[i].Rank(vocab.Lat) == 0 } // and not lat_lon
	isAxis := func(i int) bool {
		return isOne(i) && !c.all(i, k.isSide) && (minutes == absent || i != minutes && i != seconds)
	}
	first, second := c.candidates(k.earthly, isAxis), c.candidates(k.planar, isAxis)
	if len(first) == 0 && len(second) == 0 {
		first = c.candidates(k.earthly, isOne)
	}
	if len(first) == 0 || c.Space.IsPlane() && len(second) > 0 {
		first = second
	}
	if given := c.given.Column[k.earthly]; given != "" {
		a.column, err = c.find(k.flag, given)
	} else {
		a.column, err = c.best(first, k.what, k.flag)
	}
	// Beside decimal degrees, lat_min is the least latitude.
	if a.column != absent && minutes != absent && minutes != a.column && c.all(a.column, isWhole) && !c.hasMaximum(k) {
		a.minutes, a.seconds = minutes, seconds
	}
	return err
}

func (c *chooser) hasMaximum(k *axisKind) bool {
	return slices.ContainsFunc(c.labels, func(l vocab.Label) bool { return l.Rank(k.earthly) > 0 && l.Has("max") })
}

// chooseSides finds the columns of hemispheres. A lone one of letters may be a vehicle's
// direction, and needs a name that says otherwise.
func (c *chooser) chooseSides() error {
	l := c.l
	find := func(a *axis, k *axisKind) (column int, isSure bool) {
		found := c.unused(func(i int) bool {
			return c.all(i, k.isSide) && !c.labels[i].Has("wind", "bound", "heading", "status", "type")
		})
		for _, i := range found {
			label := c.labels[i]
			if label.Is("ns", "ew", "we", "northsouth", "eastwest") || label.Has("hemisphere", "hemi", "hem", "ns", "ew") || label.Rank(k.earthly) > 0 ||
				strings.HasPrefix(vocab.Normalize(c.t.header[i]), k.flag) {
				return i, true
			}
		}
		if next := slices.Max(a.columns()) + 1; slices.Contains(found, next) {
			return next, false
		}
		return append(found, absent)[0], false
	}
	ew, isEW := find(&l.lon, &longitude)
	ns, isNS := find(&l.lat, &latitude)
	both := ew != absent && ns != absent
	if isEW || both {
		l.lon.side = ew
	}
	if isNS || both {
		l.lat.side = ns
	}
	for a, column := range map[*axis]int{&l.lon: ew, &l.lat: ns} {
		negates := func(v []byte) bool { return v[0]&^0x20 == a.letters[1] }
		if a.side == absent && column == a.column+1 && c.labels[column].Rank(vocab.Heading) == 0 && c.any(column, negates) &&
			c.isWithin(a.column, 0, math.Inf(1)) && !slices.Contains(c.given.Others, c.t.header[column]) {
			return c.errorf("%s may be the hemisphere of %s; with --columns, call it hemisphere if it is and - if not",
				scalar.Excerpt(c.t.header[column]), scalar.Excerpt(c.t.header[a.column]))
		}
	}
	return nil
}

// angleUnits are those that a column's name may state.
var angleUnits = []struct {
	words     []string
	name      string
	perDegree float64
}{
	{[]string{"rad", "rads", "radian", "radians"}, "radians", math.Pi / 180},
	{[]string{"e7", "1e7", "late7", "lone7", "lnge7", "latitudee7", "longitudee7"}, "1e-7 degrees", 1e7},
	{[]string{"e6", "1e6", "late6", "lone6", "lnge6", "microdegrees", "microdeg", "udeg"}, "1e-6 degrees", 1e6},
	{[]string{"e5", "1e5"}, "1e-5 degrees", 1e5},
	{[]string{"cdeg", "centidegrees"}, "hundredths of a degree", 100},
	{[]string{"semicircle", "semicircles"}, "semicircles", (1 << 31) / 180.0},
	{[]string{"mas", "milliarcseconds"}, "milliarcseconds", 3600e3},
}

// angleUnit returns how many of a column's units make a degree, and their name.
func angleUnit(label vocab.Label) (perDegree float64, name string) {
	for _, unit := range angleUnits {
		if label.Has(unit.words...) {
			return unit.perDegree, unit.name
		}
	}
	return 1, ""
}

// settleAxis decides the unit and the sign of a coordinate, and describes it.
func (c *chooser) settleAxis(a *axis, k *axisKind) error {
	var names []string
	for _, column := range a.columns() {
		if column != absent {
			names = append(names, c.t.header[column])
		}
	}
	description, label := strings.Join(names, " and "), c.labels[a.column]
	if !c.Space.IsPlane() {
		var unit string
		if a.perDegree, unit = angleUnit(label); unit == "" && c.dialect.PerDegree != 0 && c.all(a.column, isWhole) && !c.isWithin(a.column, -180, 181) {
			a.perDegree, unit = c.dialect.PerDegree, "the format's unit"
		}
		if a.isPacked {
			unit = "degrees and minutes"
		}
		if unit != "" {
			description += ", in " + unit
		}
		// Beside lon_s, the s of lat_s means something else.
		isShared := c.labels[c.l.lon.column].Has(k.negative...) && c.labels[c.l.lat.column].Has(k.negative...)
		if label.Has(k.negative...) && !label.Has(k.positive...) && a.side == absent && !isShared {
			// A name may say west of numbers that are negative already.
			isNegative := func(v []byte) bool { return v[0] == '-' }
			isPositive := func(v []byte) bool { n, _ := anyNumber(v); return n > 0 }
			if a.isNegated = !c.any(a.column, isNegative); a.isNegated {
				description += ", counted " + k.negative[1]
			} else if c.any(a.column, isPositive) {
				return c.errorf("%s has both signs, so it may count %s or %s; if %[2]s, rename it with --columns, and else negate it",
					scalar.Excerpt(c.t.header[a.column]), k.positive[1], k.negative[1])
			}
		}
	}
	a.isPlain = a.side == absent && a.minutes == absent && a.perDegree == 1 && !a.isPacked && !a.isNegated
	c.t.note(k.flag, description)
	return nil
}

// isPacked reports whether both coordinates are as NMEA writes them. Projected ones may
// look the same, but have no hemisphere.
func (c *chooser) isPacked() bool {
	isBeyond := false
	for a, k := range map[*axis]*axisKind{&c.l.lon: &longitude, &c.l.lat: &latitude} {
		label := c.labels[a.column]
		isStated := label.Has("nmea", "ddmm", "dddmm")
		if !c.all(a.column, func(v []byte) bool {
			digits := bytes.Trim(v, a.letters+" -")
			n, ok := anyNumber(digits)
			isBeyond = isBeyond || isStated || n > 2*k.most || len(digits) > 4 && digits[0] == '0' && isWhole(digits[:4]) && !bytes.ContainsAny(digits[:4], ".,")
			return ok && n <= 100*k.most && math.Mod(n, 100) < 60 && (isStated || a.side != absent || bytes.ContainsAny(v, a.letters))
		}) {
			return false
		}
	}
	return isBeyond
}

// read returns the coordinate in a row.
func (a *axis) read(row *delimited.Scanner, mark byte) (v float64, ok bool) {
	cell := row.Cell(a.column)
	if v, ok = scalar.Coordinate(cell, mark, a.letters); !ok {
		return 0, false
	}
	size, isNegative := math.Abs(v), v < 0 || cell[0] == '-' // as in -0 degrees and 30 minutes
	if a.isPacked {
		degrees := math.Floor(size / 100)
		size, ok = degrees+(size-100*degrees)/60, size-100*degrees < 60
	}
	for i, column := range [...]int{a.minutes, a.seconds} {
		if column != absent {
			part, isNumber := scalar.Number(row.Cell(column), mark)
			size, ok = size+part/[...]float64{60, 3600}[i], ok && isNumber && part >= 0 && part <= 60
		}
	}
	// Google wrote some negative E7 coordinates as unsigned.
	if a.perDegree >= 1e7 && size >= 1<<31 && size < 1<<32 && size/a.perDegree > 180 && !isNegative {
		size, isNegative = 1<<32-size, true
	}
	if v = size / a.perDegree; isNegative != (a.isNegated && !bytes.ContainsAny(cell, a.letters)) {
		v = -v
	}
	if side := row.Cell(a.side); len(side) > 0 && ok {
		if strings.IndexByte(a.letters, side[0]&^0x20) < 0 {
			return v, scalar.IsMissing(side)
		}
		return scalar.InHemisphere(v, side[0]&^0x20)
	}
	return v, ok
}
