package report

import (
	"bytes"
	"cmp"
	"errors"
	"image/color"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"
)

const (
	chartWidth vg.Length = 680
	margin     vg.Length = 12
)

// Save writes the report into a folder that exists: results.json, results.csv,
// and each chart as SVG and PNG. It replaces nothing. If a name is taken, all names
// end in the first number that is free: results-2.json. It returns the JSON's path.
func (r *Report) Save(folder string) (string, error) {
	// Results are worth keeping even if a chart cannot be drawn.
	charts, failure := r.charts()
	files := []file{{"results", ".json", r.WriteJSON}, {"results", ".csv", r.WriteCSV}}
	for _, c := range charts {
		for slices.ContainsFunc(files, func(f file) bool { return f.name == c.name }) {
			c.name += "-again"
		}
		files = append(files, c.files(r.Machine.String())...)
	}
	for run := 1; ; run++ {
		path := func(f file) string {
			return filepath.Join(folder, f.name+unless(run == 1, "-"+strconv.Itoa(run))+f.suffix)
		}
		if slices.ContainsFunc(files, func(f file) bool { _, err := os.Lstat(path(f)); return err == nil }) {
			continue
		}
		err := create(path(files[0]), files[0].write)
		if errors.Is(err, fs.ErrExist) { // another run took the number meanwhile
			continue
		}
		for _, f := range files[1:] {
			if err == nil {
				err = create(path(f), f.write)
			}
		}
		return path(files[0]), errors.Join(err, failure)
	}
}

type file struct {
	name, suffix string
	write        func(io.Writer) error
}

func (c chart) files(footer string) []file {
	width := cmp.Or(c.width, chartWidth)
	paint := func(canvas vg.CanvasWriterTo, w io.Writer) error {
		c.draw(draw.New(canvas), footer)
		_, err := canvas.WriteTo(w)
		return err
	}
	return []file{
		{c.name, ".svg", func(w io.Writer) error { return paint(vgsvg.New(width, c.height), w) }},
		{c.name, ".png", func(w io.Writer) error {
			return paint(vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, c.height), vgimg.UseDPI(120))}, w)
		}},
	}
}

// create writes a file that does not exist yet.
func create(path string, write func(io.Writer) error) error {
	var b bytes.Buffer
	if err := write(&b); err != nil {
		return err
	}
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	_, err = b.WriteTo(f)
	return errors.Join(err, f.Close())
}

// draw draws the chart, with a line beneath it.
func (c chart) draw(page draw.Canvas, footer string) {
	page.SetColor(color.White)
	page.Fill(page.Path())
	style := sans(c.plot.X.Label.TextStyle, 8)
	style.Color, style.XAlign, style.YAlign = color.Gray{110}, draw.XLeft, draw.YBottom
	page.FillText(style, vg.Point{X: margin, Y: margin / 2}, footer)
	area := draw.Crop(page, margin, -margin, 2*margin, -margin)
	if c.legend != nil {
		legendWidth := c.legend.Rectangle(area).Size().X
		c.legend.Draw(draw.Crop(area, area.Size().X-legendWidth, 0, 0, -2*margin))
		area = draw.Crop(area, 0, -legendWidth-margin, 0, 0)
	}
	c.plot.Draw(area)
}
