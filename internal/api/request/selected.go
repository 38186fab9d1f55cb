package request

import (
	"iter"
	"slices"
	"strings"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
)

// The names that can be selected beside those of attributes.
const (
	speedName   = "speed"
	headingName = "heading"
	tagsName    = "tags"
)

// withSelected returns a kind's own columns, and then those that r selects.
func (r *Request) withSelected(own []Column) []Column {
	prefixes := []string{""}
	if r.Kind.Descriptor().Geometry == LinkGeometry {
		prefixes = []string{aColumn.Name + ".", bColumn.Name + "."}
	}
	columns := slices.Clip(own)
	for side, prefix := range prefixes {
		for i, name := range r.Select {
			at := side*len(r.Select) + i
			column := Column{Name: prefix + name, Type: ValueCell, Of: func(row *Row) Cell { return cellOf(row.value(at)) }}
			if slices.ContainsFunc(own, func(c Column) bool { return c.Name == column.Name }) {
				if name == speedName || name == headingName {
					continue // it would say the same
				}
				column.Name = "values." + name
			}
			if name == speedName {
				column = r.inSpeedUnit(column)
			}
			columns = append(columns, column)
		}
	}
	return columns
}

// Rows yields the reports of a view, each with its values of the names if there are any.
// The values hold until the next row.
func Rows(view engine.View, names []string) iter.Seq2[engine.Row, error] {
	if len(names) > 0 {
		return view.Select(names...)
	}
	return func(yield func(engine.Row, error) bool) {
		for report, err := range view.Reports() {
			if !yield(engine.Row{Report: report}, err) {
				return
			}
		}
	}
}

// SelectsTags reports whether the rows of r have their objects' tags.
func (r *Request) SelectsTags() bool { return slices.Contains(r.Select, tagsName) }

// addSelected completes the selected values of a row. A kind that has read them with
// the row's report has put them there, and otherwise they are those of the row's time.
func (a *answer) addSelected(row *Row) (err error) {
	if len(a.Select) == 0 || row.Other != "" {
		return nil
	}
	if row.Values == nil {
		report := geo.Report{Time: row.Time, Point: row.Point, Velocity: row.Velocity}
		report.ID, _ = a.Engine.Lookup(row.ID)
		if row.Values, err = a.appendSelected(nil, report); err != nil {
			return err
		}
	}
	row.Tags, err = a.selectTags(row.Values, row.ID)
	return err
}

// appendSelected appends the selected values of an object at a position of the view.
func (a *answer) appendSelected(dst []geo.Value, at geo.Report) (_ []geo.Value, err error) {
	start := len(dst)
	if dst, err = a.view.Values(dst, at.ID, at.Time, a.Select...); err != nil {
		return nil, err
	}
	speed, heading := slices.Index(a.Select, speedName), slices.Index(a.Select, headingName)
	if max(speed, heading) >= 0 && at.Velocity == (geo.Velocity{}) {
		if at.Velocity, err = a.velocityAt(at); err != nil {
			return nil, err
		}
	}
	if speed >= 0 && at.Velocity.HasSpeed {
		dst[start+speed] = geo.Number(speedName, at.Velocity.Speed)
	}
	if heading >= 0 && at.Velocity.HasHeading {
		dst[start+heading] = geo.Number(headingName, at.Velocity.Heading)
	}
	return dst, nil
}

// velocityAt finds the velocity of a position whose query did not give it.
func (a *answer) velocityAt(at geo.Report) (v geo.Velocity, _ error) {
	for report, err := range a.instantOf(at.Time).Of(at.ID).Reports() {
		if v = report.Velocity; err != nil || report.Point == at.Point {
			return v, err
		}
	}
	return v, nil
}

// instantOf returns a view that has the position of a row with the time t.
func (a *answer) instantOf(t geo.Time) engine.View {
	if !a.IsHistory() {
		return a.view
	}
	view := a.Engine.During(t, t).Context(a.ctx)
	if a.Interpolate != nil {
		return view.Interpolated(*a.Interpolate)
	}
	return view
}

type taggedObject struct {
	name string
	tags []string
	text string
}

// selectTags puts an object's tags among its values and returns them, if they are selected.
func (a *answer) selectTags(values []geo.Value, name string) (_ []string, err error) {
	i := slices.Index(a.Select, tagsName)
	if i < 0 {
		return nil, nil
	}
	if a.tags.name != name {
		a.tags = taggedObject{name: name}
		if id, known := a.Engine.Lookup(name); known {
			a.tags.tags, err = a.Engine.Tags(id)
		}
		a.tags.text = strings.Join(a.tags.tags, ";")
	}
	values[i] = geo.Text(tagsName, a.tags.text)
	return a.tags.tags, err
}

func (r *Row) value(i int) geo.Value {
	if i >= len(r.Values) {
		return geo.Value{}
	}
	return r.Values[i]
}
