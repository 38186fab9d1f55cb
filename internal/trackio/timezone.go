package trackio

import (
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/mmgrid/mmgrid/internal/trackio/scalar"
	"github.com/mmgrid/mmgrid/internal/trackio/stamp"
	"github.com/mmgrid/mmgrid/internal/trackio/vocab"
)

var titleZone = regexp.MustCompile(`(?i)(?:time ?_?zone|\btz\b|times?(?:tamps)? (?:are |is )?(?:given )?in|all times are)\b[ :=,;"\t]*([^\r\n]{1,60})`)

// settleZone finds the zone of times that are written without one. What the file states beats
// --tz: first the name of the times' column, then a column of zones, then the title.
func (c *chooser) settleZone() (description string, err error) {
	l := c.l
	if c.Zone != time.UTC {
		l.clock.Zone = c.Zone
	}
	var stated stamp.Zone
	for _, column := range l.time {
		if stated == (stamp.Zone{}) {
			stated = stamp.ZoneIn(c.t.qualified(column))
		}
	}
	lacksZone := c.mostly(l.clockColumn(), stamp.LacksZone)
	given := c.given.Column[vocab.Zone]
	if given != "" || stated.Location == nil && lacksZone && !c.dialect.IsUTC {
		if err := c.chooseZoneColumn(); err != nil {
			return "", err
		}
	}
	if match := titleZone.FindStringSubmatch(c.t.title); match != nil && stated == (stamp.Zone{}) {
		if zone := stamp.ZoneIn(match[1]); zone.Location != nil || zone.Word == strings.ToUpper(zone.Word) || strings.Contains(match[1], zone.Word+" Time") {
			stated = zone
		}
	}
	switch {
	case given == "none":
	case stated.Word != "" && c.Zone != nil: // CET often stands for the clocks of Paris, in summer too
	case stated.Location == time.UTC:
		l.clock.Zone = nil
	case stated.Location != nil:
		l.clock.Zone = stated.Location
	case l.zone != absent || !lacksZone || c.Zone != nil:
	case stated.Word != "":
		return "", c.errorf("its times are in %s, which may be one of several zones; name it with --tz", scalar.Excerpt(stated.Word))
	case c.dialect.IsLocalTime || c.labels[l.time[0]].Has("local"):
		c.t.warnf("%s is read as UTC where it has no zone; name the local zone with --tz", scalar.Excerpt(c.t.header[l.time[0]]))
	}
	if l.zone != absent {
		return "the zone in " + c.t.header[l.zone], nil
	}
	return l.clock.Zone.String(), nil
}

// clockColumn returns the column of the time that would have its zone.
func (l *layout) clockColumn() int { return l.time[min(len(l.time), 2)-1] }

var writtenOffset = regexp.MustCompile(`^(?:UTC|GMT)? ?[-+]\d\d?:\d\d$|^(?:UTC|GMT) ?[-+]\d|^[A-Z][a-z]+/[A-Z]\w+`)

func (c *chooser) chooseZoneColumn() (err error) {
	l := c.l
	// Beside a local time, the zone is that one's.
	isLocal := func(i int) bool {
		return c.labels[i].Has("local") && c.labels[i].Rank(vocab.Zone) == 0 && c.isWholeTime(i)
	}
	if c.given.Column[vocab.Zone] == "" && !c.labels[l.time[0]].Has("local") && len(c.columnsWhere(isLocal)) > 0 {
		return nil
	}
	if c.given.Column[vocab.Zone] != "" {
		l.zone, err = c.choose(vocab.Zone, "", "tz-column", nil)
	} else if found := c.candidates(vocab.Zone, c.hasValues); len(found) > 0 {
		// Of a name and an offset, one may be easier to read.
		isClear := func(f candidate) bool { return c.all(f.column, isZone) }
		l.zone = found[max(slices.IndexFunc(found, isClear), 0)].column
	} else {
		l.zone = c.firstUnused(func(i int) bool {
			label := c.labels[i]
			return c.all(i, isZone) && (label.Is("zone", "offset") || label.Has("tz", "timezone") || c.all(i, writtenOffset.Match) && (label.Has("offset", "zone") || !label.IsAboutOther()))
		})
	}
	if err != nil || l.zone == absent {
		return err
	}
	l.zoneUnit = c.offsetUnit(l.zone)
	values := c.values(l.zone)
	if i := slices.IndexFunc(values, func(v string) bool { return l.zoneOf(v) != nil }); i >= 0 || len(values) == 0 {
		if l.zoneUnit == time.Minute && c.labels[l.zone].Is("timezoneoffset") {
			c.t.warnf("%s is read as minutes east of UTC, though JavaScript counts them west; if it does, give --tz-column none and --tz", scalar.Excerpt(c.t.header[l.zone]))
		}
		return nil
	}
	if c.Zone == nil {
		return c.errorf("%s says that the times are in %s, which is not one known zone; name it with --tz",
			scalar.Excerpt(c.t.header[l.zone]), scalar.Excerpt(values[0]))
	}
	l.zone = absent
	return nil
}

func isZone(cell []byte) bool {
	_, isNumber := scalar.Number(cell, '.')
	return !isNumber && stamp.ShapeOf(cell) < stamp.Date && stamp.ZoneIn(string(cell)).Location != nil
}

// offsetUnit returns what a column's numbers count. No offset is both a few hours and a quarter's minutes.
func (c *chooser) offsetUnit(column int) time.Duration {
	const mostHours = 14
	largest := 0.0
	for _, v := range c.values(column) {
		if n, ok := scalar.Number([]byte(v), scalar.MarkOf([]byte(v))); ok && !isClockOffset(v) {
			largest = max(largest, math.Abs(n))
		}
	}
	switch label := c.labels[column]; {
	case label.Has("ms", "millis", "milliseconds") || largest > mostHours*3600:
		return time.Millisecond
	case label.Has("s", "sec", "secs", "seconds") || largest > mostHours*100:
		return time.Second
	case label.Has("min", "mins", "minutes"):
		return time.Minute
	case largest > mostHours && c.all(column, func(v []byte) bool {
		return isClockOffset(string(v)) || strings.HasSuffix(string(v), "00") && math.Mod(largest, 15) != 0
	}):
		return 0
	case largest > mostHours:
		return time.Minute
	}
	return time.Hour
}

func isClockOffset(cell string) bool {
	return len(cell) == len("+0200") && (cell[0] == '+' || cell[0] == '-') && !strings.ContainsAny(cell, ".,") && (cell[1] == '0' || cell[1:3] < "15")
}

// zoneOf returns the zone in a cell of the column of zones, or nil.
func (l *layout) zoneOf(cell string) *time.Location {
	const most = 14 * time.Hour
	n, isNumber := scalar.Number([]byte(cell), scalar.MarkOf([]byte(cell)))
	if !isNumber || isClockOffset(cell) && l.zoneUnit != time.Second {
		return stamp.ZoneIn(cell).Location
	}
	if east := time.Duration(n * float64(l.zoneUnit)); l.zoneUnit != 0 && math.Abs(n*float64(l.zoneUnit)) <= float64(most) && east%(15*time.Minute) == 0 {
		return stamp.FixedZone(int(east.Seconds()))
	}
	return nil
}

// useRowZone sets the clock to the zone in the row, or else to the file's.
func (w *worker) useRowZone() bool {
	const mostKnown = 1000
	cell := w.row.Cell(w.l.zone)
	zone, ok := w.zones[string(cell)]
	if !ok {
		if zone = w.l.zoneOf(string(cell)); len(w.zones) < mostKnown {
			w.zones[string(cell)] = zone
		}
	}
	if zone == nil {
		if zone = w.l.clock.Zone; zone == nil && !scalar.IsMissing(cell) && stamp.LacksZone(w.row.Cell(w.l.clockColumn())) {
			return w.reject(badTime, func() string { return scalar.Excerpt(cell) + " is not one known zone; name it with --tz" })
		}
	}
	w.clock.SetZone(zone)
	return true
}
