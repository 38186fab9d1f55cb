package request

// The parameter by splits a count into a row for each zone, hour, day or value. An
// object counts once in each group in which it matches; groups with none are left out.

import (
	"cmp"
	"iter"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
)

// What a count can be split by, beside an attribute.
const (
	byZone = "zone"
	byHour = "hour"
	byDay  = "day"
)

var byParam = Param{
	Name: "by", Value: "GROUP", Example: "hour",
	Help: "a count for each zone, hour, day, or value of this attribute",
	set: func(p *parser, s string) error {
		p.By, p.TimeZone = s, strings.Join(p.in.Values[zoneParam.Name], "")
		return nil
	},
}

func checkGroups(r *Request) error {
	switch {
	case r.By != "" && !r.Count:
		return invalid("--by splits a count; add --count")
	case r.By == tagsName:
		return invalid("--by takes zone, hour, day or an attribute; count a tag's objects with --tag")
	case r.By == byZone && !r.hasRegion():
		return invalid("--by zone needs zones: --polygon, --box or --circle")
	}
	return nil
}

// groupedAttribute returns the attribute by which r is counted, or "".
func (r *Request) groupedAttribute() string {
	if r.By == byZone || r.By == byHour || r.By == byDay {
		return ""
	}
	return r.By
}

func (r *Request) groupColumn() Column {
	switch r.By {
	case byZone:
		return zoneColumn
	case byHour, byDay:
		return Column{r.By, TimeCell, "when it starts", timeColumn.Of}
	}
	name := r.By
	if name == countColumn.Name {
		name = "values." + name
	}
	return Column{name, ValueCell, "the attribute's value", func(row *Row) Cell { return cellOf(row.Group) }}
}

// byGroup orders groups. Of values, none comes first, then numbers, then texts.
func byGroup(a, b *Row) int {
	x, y := &a.Group, &b.Group
	return cmp.Or(cmp.Compare(a.Time, b.Time), CompareNames(a.Zone, b.Zone),
		cmp.Compare(x.Kind, y.Kind), cmp.Compare(x.Number, y.Number), strings.Compare(x.Text, y.Text))
}

// countGroups counts the reports of each group if every is set, and otherwise its objects.
func (a *answer) countGroups(every bool) error {
	switch a.By {
	case byZone:
		return a.countByZone(every)
	case byHour, byDay:
		return a.countByPeriod(every)
	}
	return a.countByValue(every)
}

func (a *answer) countByZone(every bool) error {
	zones, err := a.distinctZones()
	if err != nil {
		return err
	}
	for _, zone := range zones {
		row := Row{Zone: zone.Name}
		if a.After != nil && byGroup(&row, a.After.last()) < 0 {
			continue
		}
		if row.Count, err = countOf(a.view.In(zone.Region), every); err == nil && row.Count > 0 {
			err = a.emit(row)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (a *answer) countByPeriod(every bool) error {
	zone, err := parseZone(cmp.Or(a.TimeZone, "UTC"))
	if err != nil {
		return invalid("--tz: %v", err)
	}
	groups, period := newTally[geo.Time](a, every), period{zone: zone, isDay: a.By == byDay}
	err = a.eachPresence(every, func(id geo.ID, first, last geo.Time) error {
		for t := first; t <= last && a.poll.Spend(1); t = period.end {
			if err := groups.add(period.startOf(t), id); err != nil {
				return err
			}
		}
		return a.poll.Err
	})
	if err != nil {
		return err
	}
	return groups.emit(func(start geo.Time) Row { return Row{Time: start} })
}

// countsWays reports whether objects count between their reports too.
func (a *answer) countsWays(every bool) bool { return a.Interpolate != nil && a.IsHistory() && !every }

// eachPresence calls use with each stretch of time for which an object matches: the instant
// of a report or, between reports, a visit to the whole space. Each object's come together.
func (a *answer) eachPresence(every bool, use func(id geo.ID, first, last geo.Time) error) error {
	if a.countsWays(every) {
		return each(a.view.Visits([]geo.Region{a.Space().Bounds()}, 0), func(v engine.Visit) error { return use(v.ID, v.First, v.Last) })
	}
	return each(a.view.Reports(), func(r geo.Report) error { return use(r.ID, r.Time, r.Time) })
}

func (a *answer) countByValue(every bool) (err error) {
	groups := newTally[geo.Value](a, every)
	add := func(id geo.ID, value geo.Value) error {
		value.Name = ""
		return groups.add(value, id)
	}
	if a.countsWays(every) && isAttribute(a.By) {
		err = a.eachPresence(every, func(id geo.ID, first, last geo.Time) error { return a.eachValue(id, first, last, add) })
	} else {
		err = each(a.view.Select(a.By), func(row engine.Row) error { return add(row.ID, row.Values[0]) })
	}
	if err != nil {
		return err
	}
	return groups.emit(func(value geo.Value) Row { return Row{Group: value} })
}

// eachValue calls use with each value of the grouping attribute that an object has in an interval.
func (a *answer) eachValue(id geo.ID, from, to geo.Time, use func(geo.ID, geo.Value) error) error {
	values, err := a.view.Values(nil, id, from, a.By)
	if err == nil {
		err = use(id, values[0])
	}
	if err != nil || from == to {
		return err
	}
	return each(a.Engine.During(from+1, to).Of(id).Context(a.ctx).Changes(), func(c geo.Change) error {
		if c.Value.Name != a.By {
			return nil
		}
		return use(id, c.Value)
	})
}

// A period is an hour or a day on the clocks of a zone, from start up to end.
type period struct {
	zone       *time.Location
	isDay      bool
	start, end geo.Time
}

// startOf moves to the period that holds t, and returns its start.
func (p *period) startOf(t geo.Time) geo.Time {
	if p.start <= t && t < p.end {
		return p.start
	}
	local := t.Time().In(p.zone)
	if p.isDay {
		year, month, day := local.Date()
		p.start, p.end = p.midnight(year, month, day), p.midnight(year, month, day+1)
	} else {
		_, minutes, seconds := local.Clock()
		p.start = t - geo.Time((60*minutes+seconds)*1000+local.Nanosecond()/1e6)
		p.end = p.start.Add(time.Hour)
	}
	p.end = max(p.end, t+1)
	return p.start
}

// midnight returns the first instant of a day, also of one whose clocks skipped 00:00.
func (p *period) midnight(year int, month time.Month, day int) geo.Time {
	t := time.Date(year, month, day, 0, 0, 0, 0, p.zone)
	if t.Hour() > 12 {
		_, t = t.ZoneBounds()
	}
	return geo.TimeOf(t)
}

// A tally is a hash aggregation. It is given each object's keys together, so a group
// counts distinct objects by remembering only its last.
type tally[K comparable] struct {
	*answer
	every  bool
	groups map[K]*group
}

type group struct {
	count int64
	last  geo.ID
}

func newTally[K comparable](a *answer, every bool) tally[K] {
	return tally[K]{a, every, make(map[K]*group)}
}

func (t tally[K]) add(key K, id geo.ID) error {
	g := t.groups[key]
	if g == nil {
		t.groups[key] = &group{1, id}
		return t.allow(len(t.groups))
	}
	if t.every || g.last != id {
		g.count, g.last = g.count+1, id
	}
	return nil
}

func (t tally[K]) emit(rowOf func(K) Row) error {
	return emitSorted(t.answer, func(yield func(K, error) bool) {
		for key := range t.groups {
			if !yield(key, nil) {
				return
			}
		}
	}, func(key K) (Row, error) {
		row := rowOf(key)
		row.Count = t.groups[key].count
		return row, nil
	})
}

// distinctZones returns the request's zones by name, those of one name joined.
func (r *Request) distinctZones() ([]Zone, error) {
	zones, err := r.Zones()
	if len(zones) < 2 {
		return zones, err
	}
	parts := make(map[string]geo.Polygon)
	for _, zone := range zones {
		polygon, _ := zone.Region.(geo.Polygon) // only GeoJSON has several
		parts[zone.Name] = append(parts[zone.Name], polygon...)
	}
	zones = zones[:0]
	for _, name := range slices.SortedFunc(maps.Keys(parts), CompareNames) {
		zones = append(zones, Zone{name, parts[name]})
	}
	return zones, nil
}

// each calls use with each item, up to the first error of either.
func each[T any](items iter.Seq2[T, error], use func(T) error) error {
	for item, err := range items {
		if err == nil {
			err = use(item)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
