package trackio

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/trackio/scalar"
	"github.com/mmgrid/mmgrid/internal/trackio/vocab"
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
	l.isAIS = c.dialect.IsAIS
	isSpeed := func(i int) bool { return c.mostly(i, startsWithNumber) }
	// Of one speed in several units, any that states its own will do.
	found := c.candidates(vocab.Speed, isSpeed)
	stated := slices.IndexFunc(found, func(f candidate) bool {
		return f.rank == found[0].rank && !c.labels[f.column].IsNested() && c.labels[f.column].SpeedUnit().Name != ""
	})
	if stated >= 0 && c.given.Column[vocab.Speed] == "" {
		l.speed = found[stated].column
	} else {
		l.speed, err = c.choose(vocab.Speed, "the speed", "speed-column", isSpeed)
	}
	if err != nil || l.speed == absent {
		return err
	}
	var inCells, byName vocab.SpeedUnit
	if values := c.values(l.speed); len(values) > 0 {
		inCells = vocab.SpeedUnitOf(unitOf([]byte(values[0])))
	}
	if err := c.chooseSpeedUnits(); err != nil {
		return err
	}
	if l.speedUnits != absent {
		inCells = cmp.Or(inCells, vocab.SpeedUnitOf(c.values(l.speedUnits)[0]))
	}
	switch label := c.labels[l.speed]; {
	case label.Is("sog", "speedoverground"):
		byName, l.isAIS = vocab.Knots, !c.dialect.IsAircraft
	case label.Is("gs"):
		byName = vocab.Knots
	case label.Is("velocity") && c.dialect.IsAircraft: // as OpenSky calls it
		byName = vocab.MetresPerSecond
	}
	own := cmp.Or(c.labels[l.speed].SpeedUnit(), inCells, c.t.schema.SpeedUnit, byName, c.dialect.SpeedUnit)
	if l.speedUnit = cmp.Or(c.speedUnit, own); c.speedUnitYields {
		l.speedUnit = cmp.Or(own, c.speedUnit)
	}
	l.isSpeedUnitGiven = c.speedUnit.Name != "" && !c.speedUnitYields
	c.t.SpeedUnitGiven = own != l.speedUnit && own == vocab.SpeedUnit{}
	if l.speedUnit != (vocab.SpeedUnit{}) {
		c.t.note("speed", c.t.header[l.speed]+", in "+l.speedUnit.Name)
		return nil
	}
	l.speedUnit, l.unitIsAGuess = vocab.MetresPerSecond, !c.Space.IsPlane()
	if c.Space.IsPlane() {
		c.t.note("speed", c.t.header[l.speed]+", in units a second")
	} else {
		c.t.note("speed", c.t.header[l.speed]+", taken to be in m/s (--speed-unit)")
	}
	return nil
}

var rateInName = regexp.MustCompile(`[(\[]\s*(\pL+ ?(?:/ ?\pL+|\pL+ ?-1))\s*[)\]]`)

// chooseSpeedUnits finds a column of the speeds' units. It fails if the file states a unit that is not known.
func (c *chooser) chooseSpeedUnits() error {
	l := c.l
	isUnit := func(v []byte) bool { return vocab.SpeedUnitOf(string(v)).Name != "" }
	saysSo := func(i int) bool {
		label := c.labels[i]
		return c.hasValues(i) && (label.Has("unit", "units", "uom") && label.Has("speed", "velocity", "sog", "spd") || label.Is("gpsspeedref")) && !label.Has("wind")
	}
	l.speedUnits = c.firstUnused(func(i int) bool {
		return c.all(i, isUnit) && (saysSo(i) || i == l.speed+1 || c.labels[i].Is("unit", "units", "uom"))
	})
	var unknown string
	if match := rateInName.FindStringSubmatch(c.t.qualified(l.speed)); match != nil && !isUnit([]byte(match[1])) {
		unknown = match[1]
	} else if column := c.firstUnused(saysSo); column != absent && l.speedUnits == absent {
		unknown = c.values(column)[0]
	}
	if unknown != "" && c.speedUnit.Name == "" && !c.Space.IsPlane() {
		return c.errorf("%s is in %s, which is not a known unit; give --speed-unit, or --speed-column none", scalar.Excerpt(c.t.header[l.speed]), scalar.Excerpt(unknown))
	}
	return nil
}

func startsWithNumber(cell []byte) bool {
	_, isBare := anyNumber(cell)
	_, ok := anyNumber(withoutUnit(cell))
	return isBare || ok && !strings.ContainsAny(unitOf(cell), ":023456789")
}

func withoutUnit(cell []byte) []byte { return bytes.TrimSpace(cell[:len(cell)-len(unitOf(cell))]) }

// unitOf returns what follows the number in a cell.
func unitOf(cell []byte) string { return string(bytes.TrimLeft(cell, "0123456789.,+- ")) }

func (c *chooser) chooseHeading() (err error) {
	c.l.heading, err = c.choose(vocab.Heading, "the heading", "heading-column", func(i int) bool {
		switch label := c.labels[i]; {
		case label.Is("track") && !c.dialect.IsAircraft: // elsewhere it numbers the track
			return false
		case label.Is("dir") && c.dialect.IsAircraft: // from the receiver
			return false
		case label.Is("direction", "dir") && !c.dialect.IsAircraft: // a bus's is 0 or 1
			isAngle := func(v string) bool { n, _ := scalar.Number([]byte(v), scalar.MarkOf([]byte(v))); return n > 16 }
			return slices.ContainsFunc(c.values(i), isAngle) && c.mostly(i, startsWithNumber)
		}
		return c.mostly(i, startsWithNumber)
	})
	if c.l.heading != absent {
		var unit string
		if c.l.headingPerDegree, unit = angleUnit(c.labels[c.l.heading]); unit != "" {
			unit = ", in " + unit
		}
		c.t.note("heading", c.t.header[c.l.heading]+unit)
	}
	return err
}

// speedOf converts a speed as written. Devices write a negative one for none.
func (l *layout) speedOf(v float64, unit vocab.SpeedUnit) (speed float64, known bool) {
	if v < 0 || l.isAIS && math.Abs(v-aisNoSpeed) < 0.01 {
		return 0, false
	}
	return v * unit.Size, true
}

// headingOf converts a heading as written. Phones write -1 for none, and AIS 360 or 511.
func (l *layout) headingOf(v float64) (heading float64, known bool) {
	if l.headingPerDegree != 1 && v != -1 {
		v = math.Round(v/l.headingPerDegree*1e3) / 1e3
	}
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

func (w *worker) parseVelocity(v *geo.Velocity) bool {
	l := w.l
	if cell := w.row.Cell(l.speed); len(cell) > 0 {
		n, ok := scalar.Number(cell, l.decimal)
		unit := l.speedUnit
		if !ok || l.speedUnits != absent {
			n, unit, ok = w.parseSpeed(cell)
		}
		if !ok {
			return w.rejectMeasure("speed", cell)
		}
		v.Speed, v.HasSpeed = l.speedOf(n, unit)
	}
	if cell := w.row.Cell(l.heading); len(cell) > 0 {
		n, ok := scalar.Number(cell, l.decimal)
		if !ok && scalar.IsMissing(cell) {
			return true
		}
		if !ok {
			n, ok = scalar.Number(withoutUnit(cell), l.decimal)
			ok = ok && slices.Contains([]string{"", "deg", "degrees"}, vocab.Normalize(unitOf(cell)))
		}
		if !ok {
			return w.rejectMeasure("heading", cell)
		}
		v.Heading, v.HasHeading = l.headingOf(n)
	}
	return true
}

// parseSpeed reads a speed whose unit may be in its cell, or in another of the row.
func (w *worker) parseSpeed(cell []byte) (n float64, unit vocab.SpeedUnit, ok bool) {
	l := w.l
	if scalar.IsMissing(cell) {
		return -1, unit, true
	}
	stated := w.row.Cell(l.speedUnits)
	if n, ok = scalar.Number(cell, l.decimal); !ok {
		stated = bytes.TrimLeft(cell, "0123456789.,+- ")
		n, ok = scalar.Number(bytes.TrimSpace(cell[:len(cell)-len(stated)]), l.decimal)
	} else if l.isSpeedUnitGiven || scalar.IsMissing(stated) {
		return n, l.speedUnit, true
	}
	if string(stated) != w.lastUnitCell {
		w.lastUnitCell, w.lastUnit = string(stated), vocab.SpeedUnitOf(string(stated))
	}
	return n, w.lastUnit, ok && w.lastUnit.Name != ""
}

func (w *worker) rejectMeasure(what string, cell []byte) bool {
	return w.reject(badVelocity, func() string {
		return fmt.Sprintf("%s %s is not a number in a known unit (--%[1]s-column none ignores it)", what, scalar.Excerpt(cell))
	})
}
