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
// and each chart as SVG and PNG. It replaces nothing: the second run's results are
// results-2.json, and its charts end in -run-2 where their names are taken. It returns
// the path of the JSON.
func (r *Report) Save(folder string) (string, error) {
	// Results are worth keeping even if a chart cannot be drawn.
	charts, failure := r.charts()
	run, path, err := r.saveNumbered(folder)
	for _, c := range charts {
		name := filepath.Join(folder, c.name)
		for exists(name+".svg") || exists(name+".png") {
			name += "-run-" + strconv.Itoa(run)
		}
		if err == nil {
			err = c.save(name, r.Machine.String())
		}
	}
	return path, errors.Join(err, failure)
}

// saveNumbered writes the JSON and the CSV under the first number that is free.
func (r *Report) saveNumbered(folder string) (run int, path string, err error) {
	for run = 1; ; run++ {
		name := filepath.Join(folder, "results"+unless(run == 1, "-"+strconv.Itoa(run)))
		if path = name + ".json"; exists(path) || exists(name+".csv") {
			continue
		}
		if err = create(path, r.WriteJSON); err == nil {
			err = create(name+".csv", r.WriteCSV)
		}
		if !errors.Is(err, fs.ErrExist) { // or another run took the number meanwhile
			return run, path, err
		}
	}
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

func (c chart) save(name, footer string) error {
	width := cmp.Or(c.width, chartWidth)
	for suffix, canvas := range map[string]vg.CanvasWriterTo{
		".svg": vgsvg.New(width, c.height),
		".png": vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, c.height), vgimg.UseDPI(120))},
	} {
		c.draw(draw.New(canvas), footer)
		if err := create(name+suffix, func(w io.Writer) error {
			_, err := canvas.WriteTo(w)
			return err
		}); err != nil {
			return err
		}
	}
	return nil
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
