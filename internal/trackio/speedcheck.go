package trackio

import (
	"math"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/trackio/delimited"
)

// checkSpeedUnit warns if speeds taken to be in m/s are far above what the
// sample's positions bear out. It does not change the unit: a winding road
// looks the same as a small unit, only less so.
func (c *chooser) checkSpeedUnit(w *worker) {
	if !c.l.unitIsAGuess {
		return
	}
	w.chunk = w.chunk[:0]
	for _, row := range c.sample {
		for i, cell := range row {
			if i > 0 {
				w.chunk = append(w.chunk, ',')
			}
			w.chunk = delimited.AppendCell(w.chunk, []byte(cell))
		}
		w.chunk = append(w.chunk, '\n')
	}
	l := *c.l
	l.sep, l.strict = ',', false
	w.use(&l)
	w.parse(1)

	const (
		longestStep = 60_000 // milliseconds in which a path is still nearly straight
		leastSteps  = 5
		leastRatio  = 1.7 // below that of knots, the nearest unit
	)
	var stated, moved float64
	steps, previous := 0, map[string]geo.Report{}
	for i, r := range w.Reports {
		name := w.Name(i)
		p, seen := previous[name]
		previous[name] = r
		step := max(r.Time-p.Time, p.Time-r.Time)
		if seen && step > 0 && step <= longestStep && min(r.Velocity.Speed, p.Velocity.Speed) > 1 {
			east := math.Remainder(r.Point.X-p.Point.X, 360) * math.Cos(r.Point.Y*math.Pi/180)
			moved += math.Hypot(east, r.Point.Y-p.Point.Y) * fixed.MetresPerDegree
			stated += (r.Velocity.Speed + p.Velocity.Speed) / 2 * float64(step) / 1000
			steps++
		}
	}
	if steps >= leastSteps && moved > 0 && stated > leastRatio*moved {
		c.t.warnf("%s is read as m/s, but is about %.1f times what the positions show (km/h would be 3.6, mph 2.2, knots 1.9); see --speed-unit",
			excerpt(c.t.header[l.speed]), stated/moved)
	}
}
