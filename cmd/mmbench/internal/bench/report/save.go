package report

import (
	"bytes"
	"cmp"
	"image/color"
	"io"
	"os"
	"path/filepath"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"
)

const (
	chartWidth vg.Length = 640
	margin     vg.Length = 12
)

// Save writes the report into a folder that exists: results.json, results.csv,
// and each chart as SVG and PNG. It replaces files of those names.
func (r *Report) Save(folder string) error {
	if err := save(filepath.Join(folder, "results.json"), r.WriteJSON); err != nil {
		return err
	}
	if err := save(filepath.Join(folder, "results.csv"), r.WriteCSV); err != nil {
		return err
	}
	charts, err := r.charts()
	if err != nil {
		return err
	}
	for _, c := range charts {
		width := cmp.Or(c.width, chartWidth)
		for suffix, canvas := range map[string]vg.CanvasWriterTo{
			".svg": vgsvg.New(width, c.height),
			".png": vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, c.height), vgimg.UseDPI(120))},
		} {
			c.draw(draw.New(canvas), r.Machine.String())
			if err := save(filepath.Join(folder, c.name+suffix), func(w io.Writer) error {
				_, err := canvas.WriteTo(w)
				return err
			}); err != nil {
				return err
			}
		}
	}
	return nil
}

func save(path string, write func(io.Writer) error) error {
	var b bytes.Buffer
	if err := write(&b); err != nil {
		return err
	}
	return os.WriteFile(path, b.Bytes(), 0o666)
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
