package trackio

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/trackio/dialect"
	"github.com/mmgrid/mmgrid/internal/trackio/scalar"
	"github.com/mmgrid/mmgrid/internal/trackio/stamp"
	"github.com/mmgrid/mmgrid/internal/trackio/vocab"
)

// absent stands for a column that a file does not have.
const absent = -1

var aircraftAddress = regexp.MustCompile(`^(~|0x)?[[:xdigit:]]{5,6}$`)

// A layout is all that has been decided about a table. Parsing only reads it.
type layout struct {
	header []string
	rowShape
	transcribed, isSparse bool
	space                 geo.Space
	strict, hasMaxSpeed   bool
	namedRows             int
	decimal               byte
	last                  int // the last column that a row cannot do without

	id         int
	object     string // for a file that is one object
	idIsNumber bool   // so that 12.0 is 12

	time          []int
	joints        string // between them
	padsClock     bool   // whose leading zeros a spreadsheet has dropped
	halfDay, zone int
	zoneUnit      time.Duration // of offsets that are numbers
	offsets       []timeOffset
	clock         stamp.Parser

	lon, lat               axis
	point, crs             int
	pointOrder             scalar.Order
	isPolyline, isMercator bool
	wraps, isWrapGiven     bool
	validity, visible      int

	speed, speedUnits, heading            int
	speedUnit                             vocab.SpeedUnit
	isSpeedUnitGiven, unitIsAGuess, isAIS bool
	headingPerDegree                      float64

	text int
	tags []int
	// tagsStay says that an object should have the same tags in every row.
	tagsStay bool
	kept     []keptColumn

	filter *rowFilter // nil if every row is wanted
	// isProvisional says that more rows may well change all this.
	isProvisional bool
}

// A chooser gives each role a column, from the names and the first rows.
type chooser struct {
	*session
	t        *table
	l        *layout
	labels   []vocab.Label
	sample   [][]string
	byColumn []columnSample
	cell     []byte // the value being tested
	dialect  *dialect.Dialect
	// roleColumns, in an export, is how many columns come before its attributes, which have no role whatever they hold.
	roleColumns int
	idFact      int // where the summary is to tell the ID
}

func (s *session) chooseColumns(t *table, sample [][]string) (*chooser, error) {
	l := &layout{
		header: t.header, rowShape: t.rowShape, transcribed: t.transcribed, isSparse: t.schema.IsSparse,
		space: s.Space, strict: s.Strict, hasMaxSpeed: s.MaxSpeed > 0, namedRows: s.NamedRows,
		id: absent, halfDay: absent, zone: absent, lon: noAxis("EW"), lat: noAxis("NS"), point: absent, crs: absent,
		validity: absent, visible: absent, speed: absent, speedUnits: absent, heading: absent, text: absent,
	}
	c := &chooser{session: s, t: t, l: l, labels: t.labels, sample: sample}
	if tags := slices.Index(t.header, "tags"); isExport(slices.DeleteFunc(slices.Clone(t.header), func(name string) bool { return name == "" })) {
		c.dialect, c.roleColumns = dialect.Export, tags+1
		for i := tags + 1; i < len(c.labels); i++ {
			c.labels[i] = vocab.LabelOf("")
		}
		if slices.Contains(t.header[:tags], "x") && !s.Space.IsPlane() {
			return nil, c.errorf("it is an export from a plane; give --plane")
		}
	}
	for i, label := range c.labels {
		// These also name a cell of a hexagonal grid, an airport or an airline.
		if label.Is("hex", "icao") && !c.mostly(i, aircraftAddress.Match) {
			c.labels[i] = vocab.LabelOf("")
		}
	}
	c.dialect = cmp.Or(c.dialect, dialect.OfColumns(c.labels))
	if c.dialect != dialect.None {
		t.note("family", c.dialect.Name)
	}
	for _, choose := range []func() error{c.choosePosition, c.chooseTime, c.chooseID, c.chooseSpeed, c.chooseHeading, c.chooseText} {
		if err := choose(); err != nil {
			return nil, err
		}
	}
	if c.dialect.MarksOutliers {
		l.visible = c.called("visible")
	}
	c.chooseTimeParts()
	return c, c.chooseValidity()
}

// isExport reports whether a header starts as an export's. Attributes may follow.
func isExport(header []string) bool {
	names := strings.Join(slices.DeleteFunc(slices.Clone(header), func(name string) bool { return name == "geometry" }), ",") + ","
	return slices.ContainsFunc([]string{earthHeader, planeHeader, earthFeature, planeFeature}, func(start string) bool {
		return strings.HasPrefix(names, strings.TrimPrefix(start, "type,geometry,")+",")
	})
}

// needed returns the columns without which a row cannot be read.
func (l *layout) needed() []int {
	return slices.Concat(l.timeColumns(), l.lon.columns(), l.lat.columns(), []int{l.id, l.point})
}

// used returns the columns that have a role.
func (l *layout) used() []int {
	return slices.Concat(l.needed(), l.tags, []int{l.zone, l.crs, l.validity, l.speed, l.speedUnits, l.heading, l.text})
}

func (c *chooser) errorf(format string, args ...any) error {
	return fmt.Errorf("%s: %s", c.t.File, fmt.Sprintf(format, args...))
}

// called returns the first column that has one of the normalized names.
func (c *chooser) called(names ...string) int {
	return slices.IndexFunc(c.labels, func(l vocab.Label) bool { return l.Is(names...) })
}

// named returns the column of a name that the user typed.
func (c *chooser) named(name string) int {
	if i := slices.Index(c.t.header, name); i >= 0 {
		return i
	}
	plain := vocab.Normalize(name)
	if plain == "" {
		return absent
	}
	if i := slices.IndexFunc(c.t.header, func(h string) bool { return vocab.Normalize(h) == plain }); i >= 0 {
		return i
	}
	return c.called(plain)
}

// find returns the column that the user gave to a flag, by name or number.
func (c *chooser) find(flag, name string) (int, error) {
	name = strings.TrimSpace(name)
	if i := c.named(name); i != absent {
		return i, nil
	}
	if n, err := strconv.Atoi(name); err == nil && n >= 1 && n <= c.t.width && !c.t.transcribed {
		return n - 1, nil
	}
	const lacks = "--%s: there is no column %q; the columns are %s"
	// One member of a folder does not fail the rest: it does without, or is passed over.
	if c.t.isListed && !slices.Contains([]string{"id-column", "time-column", "lon", "lat", "point-column"}, flag) {
		c.t.warnf(lacks, flag, name, scalar.List(c.t.header))
		return absent, nil
	}
	return absent, notTraceIf(c.t.isListed, c.t.File, lacks, flag, name, scalar.List(c.t.header))
}

// candidates returns the columns whose names fit a role and that usable
// accepts: the likeliest first, but those that the sample has nothing in last.
func (c *chooser) candidates(r vocab.Role, usable func(column int) bool) (found []candidate) {
	for i, l := range c.labels {
		if rank := l.Rank(r); rank > 0 && (usable == nil || usable(i)) {
			if c.hasValues(i) {
				rank += vocab.TopRank
			}
			found = append(found, candidate{i, rank})
		}
	}
	slices.SortStableFunc(found, func(a, b candidate) int { return cmp.Compare(b.rank, a.rank) })
	return found
}

type candidate struct{ column, rank int }

// best returns the first candidate's column, unless the next is as likely and
// holds something else.
func (c *chooser) best(found []candidate, what, flag string) (int, error) {
	if len(found) == 0 {
		return absent, nil
	}
	first := found[0]
	for _, next := range found[1:] {
		switch {
		case next.rank != first.rank || c.labels[first.column].Outdoes(c.labels[next.column]):
		case c.labels[next.column].Outdoes(c.labels[first.column]):
			first = next
		case !slices.Equal(c.values(first.column), c.values(next.column)):
			return absent, c.errorf("both %s and %s could be %s; choose with --%s",
				scalar.Excerpt(c.t.header[first.column]), scalar.Excerpt(c.t.header[next.column]), what, flag)
		}
	}
	return first.column, nil
}

// choose returns the column that the user gave for a role, or else the likeliest.
func (c *chooser) choose(r vocab.Role, what, flag string, usable func(int) bool) (int, error) {
	switch given := c.given.Column[r]; {
	case given == "none" && !slices.Contains(c.t.header, given):
		return absent, nil
	case given != "":
		return c.find(flag, given)
	}
	return c.best(c.candidates(r, usable), what, flag)
}

func (c *chooser) chooseText() (err error) {
	if c.l.text, err = c.choose(vocab.Text, "the text", "text-column", nil); err != nil {
		return err
	}
	if c.l.text != absent {
		c.t.note("text", c.t.header[c.l.text])
	}
	names := c.tagColumns
	c.l.tagsStay = names != nil
	if names == nil && c.dialect == dialect.Export {
		names = []string{"tags"}
	}
	for _, name := range names {
		column, err := c.find("tag-column", name)
		if err != nil {
			return err
		}
		if column != absent {
			c.l.tags = append(c.l.tags, column)
			c.t.note("tags", c.t.header[column])
		}
	}
	return nil
}
