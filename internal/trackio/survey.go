package trackio

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/mmgrid/mmgrid/internal/trackio/delimited"
	"github.com/mmgrid/mmgrid/internal/trackio/scalar"
	"github.com/mmgrid/mmgrid/internal/trackio/stamp"
	"github.com/mmgrid/mmgrid/internal/trackio/vocab"
)

// survey infers the schema: it decides how t is to be read. It keeps in seen what it takes of the rows.
func (s *session) survey(t *table, seen *spool) (*layout, error) {
	w := newWorker()
	defer w.release()
	for column := range t.header {
		t.labels = append(t.labels, vocab.LabelOf(t.qualified(column)))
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
	v.times.IsEpoch, v.times.MayBeRelative = c.labels[c.l.time[0]].Has("unix", "epoch", "posix", "ms", "millis", "unixtime"), s.Space.IsPlane()
	again := func() io.Reader { return io.MultiReader(seen.contents(), rows) }
	err = t.scan(again(), w, func(row *delimited.Scanner) bool {
		v.add(row)
		return !v.settled()
	})
	if err := cmp.Or(err, v.settleTimes(), v.settleNumbers()); err != nil {
		return nil, err
	}
	v.settleLongitudes(w)
	if err := v.reviewID(w, again); err != nil {
		return nil, err
	}
	t.How = slices.Insert(t.How, c.idFact, c.settleID())
	c.l.last = slices.Max(slices.DeleteFunc(c.l.needed(), c.isPartition))
	if err := c.chooseKept(); err != nil {
		return nil, err
	}
	v.checkSpeedUnit(w)
	v.l.filter = v.filterFor(w, seen.size)
	v.l.isProvisional = v.isDoubtful()
	return v.l, nil
}

// isDoubtful reports whether the rows so far leave open what later ones often settle otherwise.
func (v *surveyor) isDoubtful() bool {
	if v.l.id == absent && v.given.Name == "" {
		return true // JSON may yet name its objects
	}
	mayWrap := !v.l.wraps && v.lonRange == 0 && v.lons.least >= 0 && 2*v.lons.beyond >= v.rows
	return v.rows < sampleRows && (slices.ContainsFunc(v.t.emptyColumns, v.mayTakeRole) || mayWrap || v.idMayNumberRows())
}

// mayTakeRole reports whether a column's name fits a role that the user has left open.
func (v *surveyor) mayTakeRole(column int) bool {
	return slices.ContainsFunc([]vocab.Role{vocab.ID, vocab.Time, vocab.Lon, vocab.Lat}, func(r vocab.Role) bool {
		return v.labels[column].Rank(r) > 0 && v.given.Column[r] == "" && (r != vocab.ID || v.given.Name == "")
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
	lons           lonSurvey
}

// knownTimeFormat returns the user's format, or else the family's if the first
// row is still as its publisher wrote it.
func (c *chooser) knownTimeFormat() stamp.Format {
	if stated, ok := stamp.Since(c.t.qualified(c.l.time[0])); ok && c.shape(c.l.time[0]) == stamp.Count {
		return cmp.Or(c.timeFormat, stated)
	}
	first := c.sample[0]
	var parts []string
	for _, column := range c.l.time {
		parts = append(parts, first[min(column, len(first)-1)])
	}
	parser := stamp.Parser{Format: c.dialect.TimeFormat}
	if _, err := parser.Parse([]byte(strings.Join(parts, " "))); err != nil {
		return c.timeFormat
	}
	return cmp.Or(c.timeFormat, c.dialect.TimeFormat)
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
	for _, column := range [...]int{v.l.lon.column, v.l.lat.column, v.l.lon.minutes, v.l.lon.seconds, v.l.speed, v.l.heading} {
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
		case scalar.MarkOf(cell) == ',':
			v.commas++
		default:
			v.points++
		}
	}
}

func (v *surveyor) settleTimes() error {
	clock := &v.l.clock
	if clock.Format == (stamp.Format{}) {
		format, warning, err := v.times.Format()
		if stated, ok := stamp.OrderIn(v.t.qualified(v.l.time[0])); ok && errors.Is(err, stamp.ErrOpenOrder) {
			format, err = stated, nil
		}
		if err != nil {
			return fmt.Errorf("%s: %w", v.t.File, err)
		}
		if clock.Format = format; warning != "" {
			v.t.warnf("%s", warning)
		}
	}
	var names []string
	for _, column := range v.l.timeColumns() {
		names = append(names, v.t.header[column])
	}
	v.t.note("time", strings.Join(names, " and "))
	if clock.IsEpoch() {
		v.t.note("time format", clock.String())
		return nil
	}
	zone, err := v.settleZone()
	v.t.note("time format", clock.String()+"; "+zone+" where no zone is written")
	return err
}

func (v *surveyor) settleNumbers() error {
	l := v.l
	switch {
	case v.decimal != 0:
		l.decimal = v.decimal
	case v.commas > v.points:
		l.decimal = ','
	case v.points == 0 && v.thousands != "":
		return v.errorf("the comma in %s may mark decimals or thousands; say which mark decimals have with --decimal comma or point", scalar.Excerpt(v.thousands))
	default:
		l.decimal = '.'
	}
	if l.decimal == ',' {
		v.t.note("decimal mark", "comma")
	}
	return nil
}
