package request

import (
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/trackio"
)

// Pushdown returns a filter that keeps every report on which the answer to in can depend, or
// nil if that may be any. It is for files, whose present is their newest report, and so is
// not known yet.
func (c Command) Pushdown(in Input) *trackio.Filter {
	r, err := c.Precheck(in)
	in.Now += 1000
	later, errLater := c.Precheck(in)
	if err != nil || errLater != nil || r.times() != later.times() || r.IsPresent() && r.MaxAge != nil {
		return nil
	}
	byReport := slices.Contains([]Kind{Within, Nearest, Density}, r.Kind) // each matches or not by itself
	byTrack := slices.Contains([]Kind{Track, Travelled, Visits, Stays, Trips, Flows, Crossings, Pairs}, r.Kind)
	if !byReport && !byTrack || r.With != nil {
		return nil
	}
	f := &trackio.Filter{From: geo.MinTime, To: geo.MaxTime, Names: r.IDs}
	// Any earlier row may set a value, and any row at all a tag.
	if len(r.Attributes())+len(r.Tags) == 0 && !slices.Contains(r.Select, "tags") {
		f.From, f.To = r.reach()
		if byReport && r.IsHistory() && r.Interpolate == nil && !in.Plane {
			f.Box = r.boundingBox()
		}
	}
	if f.From == geo.MinTime && f.To == geo.MaxTime && f.Box == nil && f.Names == nil {
		return nil
	}
	return f
}

func (r *Request) times() (times [4]geo.Time) {
	for i, t := range []*geo.Time{r.At, r.From, r.To, r.Predict} {
		if t != nil {
			times[i] = *t
		}
	}
	return times
}

// reach returns the interval of the reports that r can see, with the ends of its steps.
func (r *Request) reach() (from, to geo.Time) {
	from, to = geo.MinTime, geo.MaxTime
	switch {
	case r.Predict != nil:
	case r.IsHistory():
		from, to = r.Interval()
	case r.At != nil && r.MaxAge != nil:
		from, to = r.At.Add(-*r.MaxAge), *r.At
	case r.At != nil:
		to = *r.At
	}
	if r.Interpolate != nil {
		from, to = from.Add(-*r.Interpolate), to.Add(*r.Interpolate)
	}
	return max(from, geo.MinTime), min(to, geo.MaxTime)
}

// boundingBox returns a box round r's region on Earth, or nil.
func (r *Request) boundingBox() *geo.Box {
	const rounding = 1e-6 // more than moves a stored position
	var b geo.Box
	region, _ := r.Region() // the query itself reports an error
	switch region := region.(type) {
	case geo.Box:
		b = region
	case geo.Circle:
		c, across := region.Center, region.Radius/fixed.MetresPerDegree
		// No point of it is nearer to a pole than this.
		along := across / max(math.Cos(min(math.Abs(c.Y)+across, 90)*math.Pi/180), 1e-9)
		b = geo.Box{Min: geo.Point{X: c.X - along, Y: c.Y - across}, Max: geo.Point{X: c.X + along, Y: c.Y + across}}
	case geo.Polygon:
		b = geo.Box{Min: geo.Point{X: 180, Y: 90}, Max: geo.Point{X: -180, Y: -90}}
		for _, part := range region {
			for _, p := range part.Outline {
				b = geo.Box{Min: geo.Point{X: min(b.Min.X, p.X), Y: min(b.Min.Y, p.Y)}, Max: geo.Point{X: max(b.Max.X, p.X), Y: max(b.Max.Y, p.Y)}}
			}
		}
		if b.Max.X-b.Min.X >= 180 { // it may go the other way round, or enclose a pole
			return nil
		}
	default:
		return nil
	}
	wraps := b.Min.X > b.Max.X
	b = geo.Box{Min: geo.Point{X: b.Min.X - rounding, Y: b.Min.Y - rounding}, Max: geo.Point{X: b.Max.X + rounding, Y: b.Max.Y + rounding}}
	if wraps || b.Min.X <= -180 || b.Max.X >= 180 || b.Min.Y <= -90 || b.Max.Y >= 90 {
		b.Min.X, b.Max.X = -180, 180
	}
	return &b
}
