package report

import (
	"cmp"
	"image/color"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// The engine takes the first colour, and stands out from the others.
var palette = []color.RGBA{
	{213, 62, 0, 255}, {0, 114, 178, 255}, {0, 158, 115, 255}, {204, 121, 167, 255}, {230, 159, 0, 255}, {86, 180, 233, 255},
	{90, 90, 90, 255}, {120, 70, 180, 255}, {140, 140, 20, 255}, {140, 86, 75, 255}, {0, 0, 0, 255},
}

var (
	muted = color.RGBA{125, 145, 165, 255}
	faint = color.Gray{225}
)

// A chart is a plot with the name of its file.
type chart struct {
	name   string
	plot   *plot.Plot
	width  vg.Length // 0 is chartWidth
	height vg.Length
	legend *plot.Legend // drawn beside the plot, so that it hides no line
}

// charts returns one chart for each kind of work in each experiment, its
// overviews, and one of the targets.
func (r *Report) charts() ([]chart, error) {
	var charts []chart
	for _, rows := range groups(r.Rows, func(r Row) string { return r.heading() + r.Work }) {
		if len(rows) < 2 || rows[0].Scheduled {
			continue
		}
		first, draw := rows[0], speedBars
		if slices.ContainsFunc(rows, func(r Row) bool { return r.Value != first.Value }) {
			draw = lines
		}
		c, err := draw(rows)
		if err != nil {
			return nil, err
		}
		charts = append(charts, c.titled(first, first.Work))
	}
	for _, rows := range groups(r.Rows, Row.heading) {
		more, err := overviews(rows)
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

// series names a row's line or bar within its chart.
func series(rows []Row) func(Row) string {
	return func(r Row) string {
		if r.Parameter == "threads" || !slices.ContainsFunc(rows, func(o Row) bool { return o.Threads != r.Threads }) {
			return r.Index
		}
		return r.Index + " ×" + strconv.Itoa(r.Threads)
	}
}

// brief labels ticks as the table writes numbers.
type brief struct{ plot.Ticker }

func (b brief) Ticks(least, most float64) []plot.Tick {
	ticks := b.Ticker.Ticks(least, most)
	for i, t := range ticks {
		ticks[i].Label = unless(t.IsMinor(), Count(t.Value))
	}
	return ticks
}

// A bar is a line of a bar chart.
type bar struct {
	name, label string
	length      float64
	ink         color.Color
}

func speedBars(rows []Row) (chart, error) {
	name := series(rows)
	var all []bar
	for _, r := range rows {
		b := bar{name(r), Count(r.Rate()), r.Rate(), muted}
		if strings.HasPrefix(r.Index, "engine") {
			b.ink = palette[0]
		}
		all = append(all, b)
	}
	slices.SortStableFunc(all, func(a, b bar) int { return cmp.Compare(b.length, a.length) })
	return bars(all, "operations a second")
}

// ratioBars draws the targets that say how many times as fast the engine is. Its
// scale is logarithmic, and bars start at a ratio of 1.
func ratioBars(targets []Target) (chart, error) {
	var all []bar
	for _, t := range targets {
		if t.AtMost || !strings.Contains(t.Name, "against") {
			continue
		}
		goal := unless(t.Limit == 0, "  (target "+digits(t.Limit)+t.Unit+")")
		b := bar{t.Name, digits(t.Figure.Median) + t.Unit + goal, math.Log10(t.Figure.Median), palette[0]}
		if t.Limit == 0 {
			b.ink = palette[1]
		} else if t.Figure.Median < t.Limit {
			b.ink = muted
		}
		all = append(all, b)
	}
	if len(all) == 0 {
		return chart{}, nil
	}
	c, err := bars(all, "times as fast as the rival; grey misses its target, blue has none")
	c.name, c.plot.Title.Text, c.width = "targets", "the engine against its targets", 900
	var ticks plot.ConstantTicks
	for _, ratio := range []float64{0.01, 0.1, 0.3, 1, 3, 10, 30, 100, 1000, 10_000} {
		if at := math.Log10(ratio); c.plot.X.Min <= at && at <= c.plot.X.Max {
			ticks = append(ticks, plot.Tick{Value: at, Label: digits(ratio) + "x"})
		}
	}
	c.plot.X.Tick.Marker = ticks
	return c, err
}

func bars(all []bar, axis string) (chart, error) {
	p := newPlot(axis, "")
	c := chart{plot: p, height: vg.Length(110 + 22*len(all))}
	var names []string
	var labels plotter.XYLabels
	var least, longest float64
	for i, b := range slices.Backward(all) {
		box, err := plotter.NewBarChart(plotter.Values{b.length}, 14)
		if err != nil {
			return c, err
		}
		box.Horizontal, box.XMin, box.Color, box.LineStyle.Width = true, float64(len(all)-1-i), b.ink, 0
		p.Add(box)
		labels.XYs, labels.Labels = append(labels.XYs, plotter.XY{X: max(b.length, 0), Y: box.XMin}), append(labels.Labels, b.label)
		names, least, longest = append(names, b.name), min(least, b.length), max(longest, b.length)
	}
	values, err := plotter.NewLabels(labels)
	if err != nil {
		return c, err
	}
	for i := range values.TextStyle {
		values.TextStyle[i] = sans(values.TextStyle[i], 10)
		values.TextStyle[i].YAlign = draw.YCenter
	}
	values.Offset.X = 4
	p.Add(values)
	p.NominalY(names...)
	p.X.Min, p.X.Max, p.X.Tick.Marker = least, longest, brief{plot.DefaultTicks{}}
	return c, nil
}
