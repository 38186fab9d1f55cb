package report

import (
	"image/color"
	"slices"
	"strings"
	"unicode"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
)

// The engine takes the first colour, and stands out from the others.
var palette = []color.RGBA{
	{213, 62, 0, 255}, {0, 114, 178, 255}, {0, 158, 115, 255}, {204, 121, 167, 255}, {230, 159, 0, 255}, {86, 180, 233, 255},
	{90, 90, 90, 255}, {120, 70, 180, 255}, {140, 140, 20, 255}, {140, 86, 75, 255}, {0, 0, 0, 255},
}

var (
	muted = color.RGBA{125, 145, 165, 255}
	faint = color.Gray{205}
)

// A chart is a plot with the name of its file.
type chart struct {
	name   string
	plot   *plot.Plot
	width  vg.Length // 0 is chartWidth
	height vg.Length
	legend *plot.Legend // drawn beside the plot, so that it hides no line
}

// charts returns the charts of each experiment, and one of the targets.
func (r *Report) charts() ([]chart, error) {
	var charts []chart
	for _, rows := range groups(r.Rows, func(r Row) string { return r.Experiment }) {
		chartsOf := usualCharts
		if i := slices.IndexFunc(r.Figures, func(f Figure) bool { return f.Experiment == rows[0].Experiment }); i >= 0 {
			chartsOf = r.Figures[i].charts
		}
		more, err := chartsOf(rows)
		if err != nil {
			return nil, err
		}
		charts = append(charts, more...)
	}
	if c, err := ratioBars(r.Targets); err != nil {
		return nil, err
	} else if c.plot != nil {
		charts = append(charts, c)
	}
	return charts, nil
}

// usualCharts returns a chart of the rates of each kind of work, another of its pages
// if they were counted, and the overviews.
func usualCharts(rows []Row) (charts []chart, err error) {
	for _, rows := range groups(rows, func(r Row) string { return r.heading() + r.Work }) {
		for _, measure := range []string{Rate, Pages} {
			rows := having(rows, measure)
			if len(rows) < 2 || rows[0].Scheduled {
				continue
			}
			c, err := plotRows(rows, measure)
			if err != nil {
				return nil, err
			}
			charts = append(charts, c.titled(rows[0], rows[0].Work+unless(measure == Rate, ", pages")))
		}
	}
	for _, rows := range groups(rows, Row.heading) {
		more, err := overviews(rows)
		if err != nil {
			return nil, err
		}
		charts = append(charts, more...)
	}
	return charts, nil
}

// plotRows draws a measure as lines over the rows' values or, if they have only one, as bars.
func plotRows(rows []Row, measure string) (chart, error) {
	if slices.ContainsFunc(rows, func(r Row) bool { return r.Value != rows[0].Value }) {
		return lines(rows, measure)
	}
	return rankedBars(rows, measure)
}

// titled names a chart for the experiment of a row, and a topic.
func (c chart) titled(r Row, topic string) chart {
	c.name = fileName(strings.TrimSuffix(r.heading(), " objects") + " " + topic)
	c.plot.Title.Text = r.heading() + ", " + topic
	return c
}

func fileName(title string) string {
	words := strings.FieldsFunc(strings.ToLower(title), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	return strings.Join(words, "-")
}

// sans returns the style in the face that all charts use.
func sans(style text.Style, size vg.Length) text.Style {
	style.Font.Variant, style.Font.Size = "Sans", size
	return style
}

func newPlot(x, y string) *plot.Plot {
	p := plot.New()
	p.Title.TextStyle, p.Title.Padding = sans(p.Title.TextStyle, 13), 10
	p.X.Label.Text, p.Y.Label.Text = x, y
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle, axis.Tick.Label, axis.Label.Padding = sans(axis.Label.TextStyle, 11), sans(axis.Tick.Label, 10), 6
	}
	return p
}
