package trackio

import (
	"bytes"
	"cmp"
	"math"
	"slices"
	"strings"
)

type speedUnit struct {
	name            string
	metresPerSecond float64
}

var (
	metresPerSecond   = speedUnit{"m/s", 1}
	kilometresPerHour = speedUnit{"km/h", 1000.0 / 3600}
	milesPerHour      = speedUnit{"mph", 1609.344 / 3600}
	knots             = speedUnit{"knots", 1852.0 / 3600}

	// speedUnits is keyed by normalized spelling.
	speedUnits = map[string]speedUnit{
		"ms": metresPerSecond, "mps": metresPerSecond, "ms1": metresPerSecond, "msec": metresPerSecond,
		"meterspersecond": metresPerSecond, "metrespersecond": metresPerSecond,
		"kmh": kilometresPerHour, "kph": kilometresPerHour, "kmph": kilometresPerHour, "kmhr": kilometresPerHour, "kmh1": kilometresPerHour,
		"mph": milesPerHour, "mih": milesPerHour,
		"kn": knots, "kt": knots, "kts": knots, "knot": knots, "knots": knots,
		"fts": {"ft/s", 0.3048}, "fps": {"ft/s", 0.3048}, "cms": {"cm/s", 0.01}, "knotsx10": {"tenths of a knot", 185.2 / 3600},
	}
)

// The values by which AIS says "not available".
const (
	aisNoLongitude = 181
	aisNoLatitude  = 91
	aisNoSpeed     = 102.3
	aisNoCourse    = 360
	// NOAA read the twelve bits of a course as signed, in tenths of a degree.
	noaaCourseWrap = 409.6
)

func (c *chooser) chooseSpeed() (err error) {
	l := c.l
	l.isAIS = c.family.isAIS
	l.speed, err = c.choose(speedRole, "the speed", "speed-column", func(i int) bool { return c.mostly(i, startsWithNumber) })
	if err != nil || l.speed == absent {
		return err
	}
	var inCells, byName speedUnit
	if values := c.values(l.speed); len(values) > 0 {
		inCells = speedUnits[normalize(strings.TrimLeft(values[0], "0123456789.,+- "))]
	}
	switch label := c.labels[l.speed]; {
	case label.is("sog", "speedoverground"):
		byName, l.isAIS = knots, !c.family.isAircraft
	case label.is("gs"):
		byName = knots
	case label.is("velocity") && c.family.isAircraft: // as OpenSky calls it
		byName = metresPerSecond
	}
	own := cmp.Or(unitIn(c.labels[l.speed]), inCells, c.t.speedUnit, byName, c.family.speedUnit)
	if l.speedUnit = cmp.Or(c.speedUnit, own); c.speedUnitYields {
		l.speedUnit = cmp.Or(own, c.speedUnit)
	}
	c.t.SpeedUnitGiven = own != l.speedUnit && own == speedUnit{}
	if l.speedUnit != (speedUnit{}) {
		c.t.note("speed", c.t.header[l.speed]+", in "+l.speedUnit.name)
		return nil
	}
	l.speedUnit, l.unitIsAGuess = metresPerSecond, !c.Space.IsPlane()
	if c.Space.IsPlane() {
		c.t.note("speed", c.t.header[l.speed]+", in units a second")
	} else {
		c.t.note("speed", c.t.header[l.speed]+", taken to be in m/s (--speed-unit)")
	}
	return nil
}

// unitIn returns the unit that a name such as "Speed (km/h)" ends in.
func unitIn(l label) speedUnit {
	for i := 1; i < len(l.all); i++ {
		if unit, ok := speedUnits[strings.Join(l.all[i:], "")]; ok {
			return unit
		}
	}
	return speedUnits[strings.TrimPrefix(strings.Join(l.all, ""), "speed")]
}

func startsWithNumber(cell []byte) bool {
	_, ok := parseNumber(withoutUnit(cell), markOf(cell))
	return ok
}

func withoutUnit(cell []byte) []byte { return bytes.TrimRight(cell, "abcdefghiklmnoprstKMHP/° ") }

func (c *chooser) chooseHeading() (err error) {
	c.l.heading, err = c.choose(headingRole, "the heading", "heading-column", func(i int) bool {
		switch label := c.labels[i]; {
		case label.is("track") && !c.family.isAircraft: // elsewhere it numbers the track
			return false
		case label.is("dir") && c.family.isAircraft: // from the receiver
			return false
		case label.is("direction", "dir") && !c.family.isAircraft: // a bus's is 0 or 1
			isAngle := func(v string) bool { n, _ := parseNumber([]byte(v), markOf([]byte(v))); return n > 16 }
			return slices.ContainsFunc(c.values(i), isAngle) && c.mostly(i, startsWithNumber)
		}
		return c.mostly(i, startsWithNumber)
	})
	if c.l.heading != absent {
		c.t.note("heading", c.t.header[c.l.heading])
	}
	return err
}

// speedOf converts a speed as written. Devices write a negative one for none.
func (l *layout) speedOf(v float64) (speed float64, known bool) {
	if v < 0 || l.isAIS && math.Abs(v-aisNoSpeed) < 0.01 {
		return 0, false
	}
	return v * l.speedUnit.metresPerSecond, true
}

// headingOf converts a heading as written. Phones write -1 for none, and AIS 360 or 511.
func (l *layout) headingOf(v float64) (heading float64, known bool) {
	switch {
	case v >= 0 && v < aisNoCourse:
		return v, true
	case l.isAIS:
		if v >= -noaaCourseWrap/2 && v < 0 {
			v = math.Round((v+noaaCourseWrap)*10) / 10
		}
		if v >= 0 && v < aisNoCourse {
			return v, true
		}
	case v == 360:
		return 0, true
	case v >= -180 && v < 0 && v != -1:
		return v + 360, true
	}
	return 0, false
}
