package engine

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/feature/uncertain"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/shape"
	"github.com/mmgrid/mmgrid/internal/sys/parallel"
)

// Uncertainty says how far an object may be from its report: SensorError, plus
// TopSpeed times the report's age in seconds. Within that disc all places are taken
// to be equally likely, and objects to be independent.
type Uncertainty struct {
	TopSpeed, SensorError float64
}

// A Chance is how likely something is to be true of an object.
type Chance struct {
	// ID, Time and Point are those of its report, and Radius that of its disc.
	ID     geo.ID
	Time   geo.Time
	Point  geo.Point
	Radius float64
	// Certain is whether it is true wherever the objects are in their discs. Only
	// then is Probability 1. Otherwise that is right to within about 0.005, and may
	// be 0 for what is barely possible.
	Certain     bool
	Probability float64
}

// PossiblyIn appends the objects that may be in the region with at least the threshold's
// probability, likeliest first, ties by [Engine.Compare]. A threshold of 0 gives all
// that possibly are, and 1 those that certainly are. After an error it returns dst
// as it was.
//
// The view must be of [Engine.Now], whose time is the clock's, or of [Engine.At]. Its
// own regions go by the reported positions. With [View.MaxAge] only the surroundings
// are searched; without it, a long silence could have brought any object here.
func (v View) PossiblyIn(dst []Chance, region geo.Region, u Uncertainty, threshold float64) ([]Chance, error) {
	return v.appendChances(dst, u, threshold, func(d *discs) ([]Chance, error) {
		area, err := d.q.engine.regions.Prepare(region, d.q.stopped)
		if errors.Is(err, query.ErrStopped) {
			return nil, err
		} else if err != nil {
			return nil, invalid(err)
		}
		return d.within(area)
	})
}

// PossiblyNearest is like [View.PossiblyIn] for the chance of being the object nearest
// to p. With a threshold of 0 the probabilities add up to 1.
func (v View) PossiblyNearest(dst []Chance, p geo.Point, u Uncertainty, threshold float64) ([]Chance, error) {
	return v.appendChances(dst, u, threshold, func(d *discs) ([]Chance, error) {
		if err := shape.CheckPoint(d.space, p); err != nil {
			return nil, invalid(err)
		}
		return d.nearest(p)
	})
}

// appendChances appends the chances that reach the threshold.
func (v *View) appendChances(dst []Chance, u Uncertainty, threshold float64, find func(*discs) ([]Chance, error)) ([]Chance, error) {
	v.fail(cmp.Or(checkAmount("TopSpeed", u.TopSpeed), checkAmount("SensorError", u.SensorError)))
	if !(threshold >= 0 && threshold <= 1) {
		v.fail(invalid(fmt.Errorf("the threshold is %v; it must be from 0 to 1", threshold)))
	}
	q, err := v.begin()
	if err != nil {
		return dst, err
	}
	d := discs{q: q, space: q.engine.space, Uncertainty: u, source: v.source, at: q.to, widest: math.Inf(1)}
	switch v.source.(type) {
	case present:
		d.at = q.engine.now()
	case instant, interpolatedAt:
	default:
		return dst, v.end(q, invalid(errors.New("a disc grows from one report of each object; start from Engine.Now or At")))
	}
	if v.limited {
		d.widest = d.radius(q.since)
	}
	chances, err := find(&d)
	poll := query.Poller{Check: q.Err, Err: err}
	chances = slices.DeleteFunc(chances, func(c Chance) bool { return c.Probability < threshold })
	slices.SortFunc(chances, query.Stoppable(&poll, func(a, b Chance) int {
		return cmp.Or(cmp.Compare(b.Probability, a.Probability), v.engine.Compare(a.ID, b.ID))
	}))
	if err = v.end(q, poll.Err); err != nil {
		return dst, err
	}
	return append(dst, chances...), nil
}

// discs are the objects of a query as an Uncertainty sees them.
type discs struct {
	q     *execution
	space *fixed.Space
	Uncertainty
	source source
	at     geo.Time
	widest float64 // no disc's radius is greater
}

// radius takes a report from ahead of the clock to be fresh.
func (d *discs) radius(reported geo.Time) float64 {
	const vast = 1e60 // beyond any space, and its fourth power is still finite
	return min(d.SensorError+d.TopSpeed*float64(max(d.at-reported, 0))/1000, vast)
}

// each calls visit for at least the objects that were reported in the circle.
func (d *discs) each(around geo.Circle, visit func(Chance)) error {
	if circle, err := shape.Prepare(d.space, around); err == nil && !math.IsInf(around.Radius, 1) {
		own := d.q.filter.Area
		defer func() { d.q.filter.Area = own }()
		d.q.filter.Area = shape.Intersect(d.q.area, circle)
	}
	err := d.source.reports(d.q, oneByOne(func(r geo.Report) bool {
		visit(Chance{ID: r.ID, Time: r.Time, Point: r.Point, Radius: d.radius(r.Time)})
		return !d.q.stopped()
	}))
	if d.q.stopped() {
		return query.ErrStopped
	}
	return err
}

func (d *discs) within(area shape.Shape) ([]Chance, error) {
	cover, _ := area.Cover()
	if len(cover) == 0 {
		return nil, nil
	}
	var chances []Chance
	around := uncertain.Around(d.space, cover)
	around.Radius += d.widest
	err := d.each(around, func(c Chance) {
		if uncertain.Reaches(d.space, geo.Circle{Center: c.Point, Radius: c.Radius}, cover) {
			chances = append(chances, c)
		}
	})
	if err != nil {
		return nil, err
	}
	const impossible = -1 // below every threshold
	meters := slices.Repeat([]uncertain.Meter{{Space: d.space, Stopped: d.q.stopped}}, d.q.engine.options.Workers)
	return chances, parallel.Each(len(meters), len(chances), func(worker, i int) error {
		if d.q.stopped() {
			return query.ErrStopped
		}
		c := &chances[i]
		verdict, err := meters[worker].Within(geo.Circle{Center: c.Point, Radius: c.Radius}, area)
		if c.Certain, c.Probability = verdict.Certain, verdict.Probability; !verdict.Possible {
			c.Probability = impossible
		}
		return err
	})
}

func (d *discs) nearest(p geo.Point) ([]Chance, error) {
	reach := d.widest
	if !math.IsInf(reach, 1) {
		near, err := d.source.nearest(d.q, nil, p, 1)
		if err != nil || len(near) == 0 {
			return nil, err
		}
		reach = near[0].Distance + 2*d.widest + d.space.StepLength()
	}
	var (
		ruler      = d.space.Ruler(p)
		candidates []Chance
		seen       []uncertain.Disc
	)
	// A second, unbounded round is needed only if the nearest object has just moved away.
	for ; ; reach = math.Inf(1) {
		far := math.Inf(1) // some object is certainly this close
		candidates, seen = candidates[:0], seen[:0]
		err := d.each(geo.Circle{Center: p, Radius: reach}, func(c Chance) {
			if distance := ruler.ToPoint(c.Point); distance-c.Radius <= far {
				far = min(far, distance+c.Radius)
				seen = append(seen, uncertain.Disc{Object: len(candidates), Distance: distance, Radius: c.Radius})
				candidates = append(candidates, c)
			}
		})
		if err != nil {
			return nil, err
		}
		if far+d.widest <= reach {
			break
		}
	}
	seen, err := uncertain.Nearest(d.space, seen, d.q.stopped)
	chances := make([]Chance, len(seen))
	for i, disc := range seen {
		chances[i] = candidates[disc.Object]
		chances[i].Certain, chances[i].Probability = len(seen) == 1, disc.Probability
	}
	return chances, err
}
