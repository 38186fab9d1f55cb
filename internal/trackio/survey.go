package trackio

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/mmgrid/mmgrid/internal/trackio/delimited"
	"github.com/mmgrid/mmgrid/internal/trackio/stamp"
)

// survey infers the schema: it decides how t is to be read. It keeps in seen what it takes of the rows.
func (s *session) survey(t *table, seen *spool) (*layout, error) {
	w := newWorker()
	defer w.release()
	for _, name := range t.header {
		t.labels = append(t.labels, labelOf(name))
	}
	rows := io.TeeReader(t.rows, seen)
	sample, err := t.sample(rows, w)
	if err != nil {
		return nil, err
	}
	c, err := s.chooseColumns(t, sample)
	if err != nil {
		return nil, err
	}
	c.l.clock.Format = c.knownTimeFormat()
	v := &surveyor{chooser: c}
	err = t.scan(io.MultiReader(seen.contents(), rows), w, func(row *delimited.Scanner) bool {
		v.add(row)
		return !v.settled()
	})
	if err := cmp.Or(err, v.settleTimes(), v.settleNumbers()); err != nil {
		return nil, err
	}
	v.checkSpeedUnit(w)
	v.l.isProvisional = v.isDoubtful()
	return v.l, nil
}

// isDoubtful reports whether the rows so far leave open what later ones often settle otherwise.
func (v *surveyor) isDoubtful() bool {
	if v.l.id == absent && v.name == "" {
		return true // JSON may yet name its objects
	}
	mayBeEastOnly := !v.Space.IsPlane() && !v.l.eastOnly && v.west == 0 && 2*v.farEast >= v.rows
	return v.rows < sampleRows && (slices.ContainsFunc(v.t.emptyColumns, v.mayTakeRole) || mayBeEastOnly || v.idMayNumberRows())
}

// mayTakeRole reports whether a column's name fits a role that the user has left open.
func (v *surveyor) mayTakeRole(column int) bool {
	return slices.ContainsFunc([]role{idRole, timeRole, lonRole, latRole}, func(r role) bool {
		return v.labels[column].rank(r) > 0 && v.column[r] == "" && (r != idRole || v.name == "")
	})
}

// A surveyor gathers what the rows tell of their spelling.
type surveyor struct {
	*chooser
	rows    int
	times   stamp.Survey
	scratch []byte

	points, commas int    // numbers that show their decimal mark
	thousands      string // a number whose mark may also group thousands
	west, farEast  int    // longitudes below 0 and above 181
}

// knownTimeFormat returns the user's format, or else the family's if the first
// row is still as its publisher wrote it.
func (c *chooser) knownTimeFormat() stamp.Format {
	first := c.sample[0]
	var parts []string
	for _, column := range c.l.time {
		parts = append(parts, first[min(column, len(first)-1)])
	}
	parser := stamp.Parser{Format: c.family.timeFormat}
	if _, err := parser.Parse([]byte(strings.Join(parts, " "))); err != nil {
		return c.timeFormat
	}
	return cmp.Or(c.timeFormat, c.family.timeFormat)
}

func (v *surveyor) settled() bool {
	if v.rows < sampleRows {
		return false
	}
	// Where commas separate the cells, whole numbers so far are no reason to wait for one.
	numbers := v.decimal != 0 || v.points+v.commas > 0 || v.t.sep == ',' && v.thousands == "" || v.l.point != absent
	return numbers && (v.times.Settled() || v.l.clock.Format != stamp.Format{})
}

func (v *surveyor) add(row *delimited.Scanner) {
	v.rows++
	v.times.Add(v.l.timeCell(row, &v.scratch))
	for _, column := range [...]int{v.l.lon, v.l.lat, v.l.speed, v.l.heading} {
		cell := row.Cell(column)
		last := bytes.LastIndexAny(cell, ".,")
		if last < 0 || !bytes.ContainsAny(cell, "0123456789") {
			continue
		}
		// No angle or speed on Earth is in the thousands, but 1,234 on a plane may be.
		alone := bytes.IndexAny(cell, ".,") == last
		switch {
		case v.Space.IsPlane() && alone && cell[last] == ',' && len(cell)-last == len(",234"):
			v.thousands = string(cell)
		case markOf(cell) == ',':
			v.commas++
		default:
			v.points++
		}
	}
	cell := row.Cell(v.l.lon)
	if lon, ok := parseNumber(cell, markOf(cell)); ok && lon < 0 {
		v.west++
	} else if ok && lon > aisNoLongitude && lon <= 360 {
		v.farEast++
	}
}

func (v *surveyor) settleTimes() error {
	clock := &v.l.clock
	if clock.Format == (stamp.Format{}) {
		format, warning, err := v.times.Format()
		if err != nil {
			return fmt.Errorf("%s: %w", v.t.File, err)
		}
		if clock.Format = format; warning != "" {
			v.t.warnf("%s", warning)
		}
	}
	var names []string
	saysUTC := false
	for _, column := range v.l.time {
		names = append(names, v.t.header[column])
		saysUTC = saysUTC || v.labels[column].has("utc", "gmt")
	}
	zone := "UTC"
	if v.Zone != nil && v.Zone != time.UTC && !saysUTC {
		clock.Zone, zone = v.Zone, v.Zone.String()
	}
	v.t.note("time", strings.Join(names, " and "))
	if clock.IsEpoch() {
		v.t.note("time format", clock.String())
	} else {
		v.t.note("time format", clock.String()+"; "+zone+" where no zone is written")
	}
	if v.Zone == nil && !clock.IsEpoch() && (v.family.isLocalTime || v.labels[v.l.time[0]].has("local")) {
		v.t.warnf("%s is read as UTC where it has no zone; name the local zone with --tz", excerpt(names[0]))
	}
	return nil
}

func (v *surveyor) settleNumbers() error {
	l := v.l
	switch {
	case v.decimal != 0:
		l.decimal = v.decimal
	case v.commas > v.points:
		l.decimal = ','
	case v.points == 0 && v.thousands != "":
		return v.errorf("the comma in %s may mark decimals or thousands; say which mark decimals have with --decimal comma or point", excerpt(v.thousands))
	default:
		l.decimal = '.'
	}
	if l.decimal == ',' {
		v.t.note("decimal mark", "comma")
	}
	// A few such longitudes are mistakes; many, and none negative, are a convention.
	const few = 5
	if l.eastOnly = !v.Space.IsPlane() && v.west == 0 && v.farEast >= max(few, v.rows/20); l.eastOnly {
		v.t.warnf("longitudes are read as running from 0 to 360; if they are not degrees, give --plane")
	}
	return nil
}
