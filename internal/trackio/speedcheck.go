package trackio

import (
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/trackio/scalar"
)

// checkSpeedUnit warns if speeds taken to be in m/s are far above what the
// sample's positions bear out. It does not change the unit: a winding road
// looks the same as a small unit, only less so.
func (c *chooser) checkSpeedUnit(w *worker) {
	if !c.l.unitIsAGuess {
		return
	}
	const (
		longestStep = 60_000 // milliseconds in which a path is still nearly straight
		leastSteps  = 5
		leastRatio  = 1.7 // below that of knots, the nearest unit
	)
	var stated, moved float64
	steps, previous := 0, map[string]geo.Report{}
	for _, r := range c.try(w, c.sample).rows {
		p, seen := previous[r.name]
		previous[r.name] = r.Report
		step := r.Time - p.Time
		if seen && step > 0 && step <= longestStep && min(r.Velocity.Speed, p.Velocity.Speed) > 1 {
			moved += c.Space.Distance(p.Point, r.Point)
			stated += (r.Velocity.Speed + p.Velocity.Speed) / 2 * float64(step) / 1000
			steps++
		}
	}
	if steps >= leastSteps && moved > 0 && stated > leastRatio*moved {
		c.t.warnf("%s is read as m/s, but is about %.1f times what the positions show (km/h would be 3.6, mph 2.2, knots 1.9); see --speed-unit",
			scalar.Excerpt(c.t.header[c.l.speed]), stated/moved)
	}
}
