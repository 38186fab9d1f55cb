package trackio

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/trackio/stamp"
)

// absent stands for a column that a file does not have.
const absent = -1

var aircraftAddress = regexp.MustCompile(`^(~|0x)?[[:xdigit:]]{5,6}$`)

// A layout is all that has been decided about a table. Parsing only reads it.
type layout struct {
	header      []string
	sep         byte
	transcribed bool
	isSparse    bool
	space       geo.Space
	strict      bool
	namedRows   int
	hasMaxSpeed bool

	id, lon, lat, point, speed, heading, text int
	eastWest, northSouth, visible             int
	time, tags                                []int
	last                                      int // the last of all these

	kept []keptColumn
	// tagsStay says that an object should have the same tags in every row.
	tagsStay bool

	object       string // for a file that is one object
	idIsNumber   bool   // so that 12.0 is 12
	clock        stamp.Parser
	decimal      byte
	divisor      float64 // of coordinates
	eastOnly     bool    // longitudes run from 0 to 360
	pointOrder   pointOrder
	isPolyline   bool
	speedUnit    speedUnit
	isAIS        bool
	unitIsAGuess bool
	// isProvisional says that more rows may well change all this.
	isProvisional bool
}

// A chooser gives each role a column, from the names and the first rows.
type chooser struct {
	*session
	t      *table
	l      *layout
	labels []label
	sample [][]string
	family family
}

func (s *session) chooseColumns(t *table, sample [][]string) (*chooser, error) {
	l := &layout{
		header: t.header, sep: t.sep, transcribed: t.transcribed, space: s.Space, strict: s.Strict, namedRows: s.NamedRows, divisor: 1,
		hasMaxSpeed: s.MaxSpeed > 0, isSparse: t.isSparse,
		id: absent, lon: absent, lat: absent, point: absent, speed: absent, heading: absent, text: absent,
	}
	c := &chooser{session: s, t: t, l: l, labels: t.labels, sample: sample}
	for i, label := range c.labels {
		// These also name a cell of a hexagonal grid, an airport or an airline.
		if label.is("hex", "icao") && !c.mostly(i, aircraftAddress.Match) {
			c.labels[i] = labelOf("")
		}
	}
	c.family = familyOf(c.labels)
	if named := slices.DeleteFunc(slices.Clone(t.header), func(name string) bool { return name == "" }); isExport(named) {
		if c.family = exportFamily; slices.Contains(named[:4], "x") && !s.Space.IsPlane() {
			return nil, c.errorf("it is an export from a plane; give --plane")
		}
	}
	if c.family.name != "" {
		t.note("family", c.family.name)
	}
	for _, choose := range []func() error{c.choosePosition, c.chooseTime, c.chooseID, c.chooseSpeed, c.chooseHeading, c.chooseText} {
		if err := choose(); err != nil {
			return nil, err
		}
	}
	l.eastWest, l.northSouth, l.visible = c.called("ew"), c.called("ns"), absent
	if c.family.marksOutliers {
		l.visible = c.called("visible")
	}
	l.last = slices.Max(slices.Concat(l.time, []int{l.id, l.lon, l.lat, l.point, l.eastWest, l.northSouth}))
	return c, c.chooseKept()
}

// used returns the columns that have a role.
func (l *layout) used() []int {
	return slices.Concat(l.time, l.tags, []int{l.id, l.lon, l.lat, l.point, l.speed, l.heading, l.text, l.eastWest, l.northSouth})
}

func (c *chooser) errorf(format string, args ...any) error {
	return fmt.Errorf("%s: %s", c.t.File, fmt.Sprintf(format, args...))
}

// called returns the first column that has one of the normalized names.
func (c *chooser) called(names ...string) int {
	return slices.IndexFunc(c.labels, func(l label) bool { return l.is(names...) })
}

// named returns the column of a name that the user typed.
func (c *chooser) named(name string) int {
	if i := slices.Index(c.t.header, name); i >= 0 {
		return i
	}
	plain := normalize(name)
	if plain == "" {
		return absent
	}
	if i := slices.IndexFunc(c.t.header, func(h string) bool { return normalize(h) == plain }); i >= 0 {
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
	if n, err := strconv.Atoi(name); err == nil && n >= 1 && n <= len(c.t.header) && !c.t.transcribed {
		return n - 1, nil
	}
	return absent, c.errorf("--%s: there is no column %q; the columns are %s", flag, name, listOf(c.t.header))
}

// values returns the sample's cells of a column, less the empty ones.
func (c *chooser) values(column int) (values []string) {
	for _, row := range c.sample {
		if column < len(row) && !isMissing([]byte(row[column])) {
			values = append(values, row[column])
		}
	}
	return values
}

// mostly reports whether at least half of a column's values pass the test.
func (c *chooser) mostly(column int, test func([]byte) bool) bool {
	const enough = 50
	values, passed := c.values(column), 0
	values = values[:min(len(values), enough)]
	for _, v := range values {
		if test([]byte(v)) {
			passed++
		}
	}
	return 2*passed >= len(values)
}

// candidates returns the columns whose names fit a role and that usable
// accepts: the likeliest first, but those that the sample has nothing in last.
func (c *chooser) candidates(r role, usable func(column int) bool) (found []candidate) {
	for i, l := range c.labels {
		if rank := l.rank(r); rank > 0 && (usable == nil || usable(i)) {
			if slices.ContainsFunc(c.sample, func(row []string) bool { return i < len(row) && !isMissing([]byte(row[i])) }) {
				rank += topRank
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
		case next.rank != first.rank || c.labels[first.column].outdoes(c.labels[next.column]):
		case c.labels[next.column].outdoes(c.labels[first.column]):
			first = next
		case !slices.Equal(c.values(first.column), c.values(next.column)):
			return absent, c.errorf("both %s and %s could be %s; choose with --%s",
				excerpt(c.t.header[first.column]), excerpt(c.t.header[next.column]), what, flag)
		}
	}
	return first.column, nil
}

// choose returns the column that the user gave for a role, or else the likeliest.
func (c *chooser) choose(r role, what, flag string, usable func(int) bool) (int, error) {
	switch given := c.column[r]; {
	case given == "none" && !slices.Contains(c.t.header, given):
		return absent, nil
	case given != "":
		return c.find(flag, given)
	}
	return c.best(c.candidates(r, usable), what, flag)
}

func (c *chooser) choosePosition() (err error) {
	l := c.l
	if c.column[pointRole] == "" {
		if l.lon, err = c.chooseAxis(lonRole, xRole, "the longitude", "lon"); err != nil {
			return err
		}
		if l.lat, err = c.chooseAxis(latRole, yRole, "the latitude", "lat"); err != nil {
			return err
		}
	}
	// A feature's geometry is its position, whatever its properties are called.
	isFeature := c.t.transcribed && c.column[lonRole] == "" && slices.Contains(c.t.header, "geometry") && strings.HasPrefix(c.t.Format, "GeoJSON")
	if l.lon != absent && l.lat != absent && !isFeature {
		if l.lon == l.lat {
			return c.errorf("%s cannot be both --lon and --lat; a column that holds both is a --point-column", excerpt(c.t.header[l.lon]))
		}
		if c.labels[l.lon].is("longitudee7") {
			l.divisor = 1e7
		}
		c.t.note("lon", c.t.header[l.lon])
		c.t.note("lat", c.t.header[l.lat])
		return nil
	}
	l.lon, l.lat = absent, absent
	l.point, err = c.choose(pointRole, "the position", "point-column", func(i int) bool {
		return c.labels[i].is("geometry", "polyline") || c.mostly(i, func(v []byte) bool { _, _, ok := splitPoint(v); return ok })
	})
	if err != nil {
		return err
	}
	if l.point == absent {
		return noPositionColumns(c.t.File, c.t.header)
	}
	return c.choosePointOrder()
}

func noPositionColumns(file string, names []string) error {
	return notTraceError{fmt.Errorf("%s: no columns hold a longitude and a latitude; name them with --lon and --lat (the columns are %s)", file, listOf(names))}
}

func (c *chooser) chooseAxis(earthly, planar role, what, flag string) (int, error) {
	if c.column[earthly] != "" {
		return c.find(flag, c.column[earthly])
	}
	first, second := c.candidates(earthly, nil), c.candidates(planar, nil)
	if len(first) == 0 || c.Space.IsPlane() && len(second) > 0 {
		first = second
	}
	return c.best(first, what, flag)
}

func (c *chooser) chooseText() (err error) {
	if c.l.text, err = c.choose(textRole, "the text", "text-column", nil); err != nil {
		return err
	}
	if c.l.text != absent {
		c.t.note("text", c.t.header[c.l.text])
	}
	names := c.tagColumns
	c.l.tagsStay = names != nil
	if names == nil && c.family == exportFamily {
		names = []string{"tags"}
	}
	for _, name := range names {
		column, err := c.find("tag-column", name)
		if err != nil {
			return err
		}
		c.l.tags = append(c.l.tags, column)
		c.t.note("tags", c.t.header[column])
	}
	return nil
}
