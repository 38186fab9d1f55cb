package oracle

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/condition"
)

// Set gives an object values from t on. It keeps each one, changed or not.
func (w *World) Set(id geo.ID, t geo.Time, values ...geo.Value) {
	for _, v := range values {
		list := w.values[id]
		at := slices.IndexFunc(list, func(c geo.Change) bool { return c.Time > t })
		if at < 0 {
			at = len(list)
		}
		if v.Kind != geo.KindAbsent {
			w.values[id] = slices.Insert(list, at, geo.Change{ID: id, Time: t, Value: v})
		}
	}
}

// Value returns an object's value at t, and when that was last given.
func (w *World) Value(id geo.ID, name string, t geo.Time) (geo.Value, geo.Time) {
	for _, c := range slices.Backward(w.values[id]) {
		if c.Time <= t && c.Value.Name == name {
			return c.Value, c.Time
		}
	}
	return geo.Null(name), math.MinInt64
}

// Changes returns how an object's values changed in an interval, by time and then name.
func (w *World) Changes(id geo.ID, from, to geo.Time) (changes []geo.Change) {
	for _, c := range w.values[id] {
		before, _ := w.Value(id, c.Value.Name, c.Time-1)
		if c.Value, _ = w.Value(id, c.Value.Name, c.Time); c.Time >= from && c.Time <= to && c.Value != before && !slices.Contains(changes, c) {
			changes = append(changes, c)
		}
	}
	slices.SortFunc(changes, func(a, b geo.Change) int {
		return cmp.Or(cmp.Compare(a.Time, b.Time), cmp.Compare(a.Value.Name, b.Value.Name))
	})
	return changes
}

// Where keeps the positions at which a condition is true. It panics if that does not parse.
func (v View) Where(text string) View {
	tree, err := condition.Parse(text)
	if err != nil {
		panic(err)
	}
	v.conditions = append(slices.Clip(v.conditions), tree)
	return v
}

// Value returns the value that the view sees for a report.
func (v View) Value(r geo.Report, name string) geo.Value {
	switch {
	case name == condition.Speed && r.Velocity.HasSpeed:
		return geo.Number(name, r.Velocity.Speed)
	case name == condition.Heading && r.Velocity.HasHeading:
		return geo.Number(name, r.Velocity.Heading)
	case v.tense == at:
		r.Time = v.to
	case v.tense != during:
		r.Time = math.MaxInt64
	}
	value, _ := v.world.Value(r.ID, name, r.Time)
	return value
}

// Meets reports whether all of the view's conditions are true of a report.
func (v View) Meets(r geo.Report) bool {
	return !slices.ContainsFunc(v.conditions, func(n *condition.Node) bool { return v.truthOf(n, r) != yes })
}

// A truth is ordered so that AND is the least and OR the greatest.
type truth int

const no, unknown, yes truth = -1, 0, 1

func known(b bool) truth {
	if b {
		return yes
	}
	return no
}

func (v View) truthOf(n *condition.Node, r geo.Report) truth {
	result := known(n.Op == condition.And)
	switch n.Op {
	case condition.Not:
		return -v.truthOf(n.Terms[0], r)
	case condition.IsNull:
		return known(v.Value(r, n.Name).Kind == geo.KindNull)
	case condition.And:
		for _, t := range n.Terms {
			result = min(result, v.truthOf(t, r))
		}
	default:
		for _, t := range n.Terms {
			result = max(result, v.truthOf(t, r))
		}
		for _, literal := range n.Values {
			result = max(result, compare(n.Op, v.Value(r, n.Name), literal))
		}
	}
	return result
}

func compare(op condition.Op, a, b geo.Value) truth {
	if a.Kind != b.Kind {
		return unknown
	} else if op == condition.Like {
		return known(Like(b.Text).MatchString(a.Text))
	}
	order := cmp.Or(cmp.Compare(a.Number, b.Number), cmp.Compare(a.Text, b.Text))
	return known(map[condition.Op]bool{
		condition.In: order == 0, condition.Less: order < 0, condition.AtMost: order <= 0, condition.Greater: order > 0, condition.AtLeast: order >= 0,
	}[op])
}

var patternPart = regexp.MustCompile(`(?s)\\.|.`)

// Like returns the regular expression of a pattern of LIKE.
func Like(pattern string) *regexp.Regexp {
	return regexp.MustCompile(`(?s)^` + patternPart.ReplaceAllStringFunc(pattern, func(part string) string {
		switch part {
		case "%":
			return ".*"
		case "_":
			return "."
		case `\`:
			return `\\`
		}
		return regexp.QuoteMeta(strings.TrimPrefix(part, `\`))
	}) + `$`)
}
