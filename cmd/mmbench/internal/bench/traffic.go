package bench

import (
	"cmp"
	"math"
	"math/rand/v2"
	"time"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/check"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/roads"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/workload"
)

// A traffic is objects on straight roads that cross a square from edge to edge. An object
// that is predicted beyond its road is thus outside every query, for the engine too.
type traffic struct {
	name     string
	objects  int
	side     float64 // metres
	start    geo.Time
	roads    []roads.Road
	headings []float64
	random   *rand.Rand
	// tick moves the clock on, and returns the reports since. The first tick is the load.
	tick   func() []roads.Report
	now    float64        // seconds
	newest []roads.Report // by ID, as far as they have reported
}

// newTraffic returns the papers' workload, or else the user's as seen along one road.
func (s *Session) newTraffic(objects, roadCount int) (*traffic, error) {
	s.heeded["interval"] = true
	t := &traffic{random: rand.New(rand.NewPCG(s.Seed, 0))}
	if s.Workload == "" && s.Trace == nil {
		t.drive(s.Sized(workload.Spec{Objects: objects}).Objects, roadCount, cmp.Or(s.Interval, 500*time.Minute))
		return t, nil
	}
	u, err := s.setupOf("germany", objects)
	if err != nil {
		return nil, err
	}
	stream, err := u.stream()
	if err == nil {
		s.Note("In %s, objects of a workload or trace keep only their motion from west to east, on one road.", s.experiment.Name)
		t.project(stream)
	}
	return t, err
}

// addRoad lays a road through a point. Its heading must be one that the engine stores exactly.
func (t *traffic) addRoad(through geo.Point, heading float64) {
	sin, cos := math.Sincos(heading * math.Pi / 180)
	line := roads.Road{Start: through, Direction: geo.Point{X: sin, Y: cos}, Length: 4 * t.side}
	line.Start = line.Point(-2 * t.side)
	low, high := line.Clip(t.bounds())
	t.roads, t.headings = append(t.roads, roads.Road{Start: line.Point(low), Direction: line.Direction, Length: high - low}), append(t.headings, heading)
}

func (t *traffic) bounds() geo.Box { return geo.Box{Max: geo.Point{X: t.side, Y: t.side}} }

// storedSpeed rounds a speed as the engine does.
func storedSpeed(speed float64) float64 {
	vel, _ := fixed.PackVel(geo.Moving(min(math.Abs(speed), fixed.MaxSpeed), 0))
	return math.Copysign(vel.Speed(), speed)
}

// drive is the workload of Kollios, Gunopulos and Tsotras: 1,000 km, 0.16 to 1.66 km a minute
// either way, and a tick a minute. Objects report when they change speed or turn at an end.
func (t *traffic) drive(objects, roadCount int, between time.Duration) {
	const minute = 60
	t.name, t.objects, t.side, t.start = "roads", objects, 1e6, workload.Start
	t.addRoad(geo.Point{X: t.side / 2, Y: t.side / 2}, 90)
	for len(t.roads) < roadCount {
		t.addRoad(geo.Point{X: t.side * (0.1 + 0.8*t.random.Float64()), Y: t.side * (0.1 + 0.8*t.random.Float64())}, float64(t.random.IntN(180)))
	}
	anySpeed := func() float64 {
		return storedSpeed((160 + 1500*t.random.Float64()) / minute * float64(1-2*t.random.IntN(2)))
	}
	changes := minute / between.Seconds()
	t.tick = func() (reports []roads.Report) {
		if len(t.newest) == 0 {
			for id := range objects {
				road := id % roadCount
				reports = append(reports, roads.Report{Motion: roads.Motion{ID: geo.ID(id), At: t.roads[road].Length * t.random.Float64(), Speed: anySpeed()}, Road: road})
			}
			return reports
		}
		t.now += minute
		for _, r := range t.newest {
			r.At, r.Since = r.Position(t.now), t.now
			switch length := t.roads[r.Road].Length; {
			case r.At < 0 || r.At > length:
				r.At, r.Speed = math.Abs(math.Remainder(r.At, 2*length)), -r.Speed
			case t.random.Float64() < changes:
				r.Speed = anySpeed()
			default:
				continue
			}
			reports = append(reports, r)
		}
		return reports
	}
}

// project puts a stream's objects on one road by their longitude, at the speed between their
// last two reports. A tick is a hundredth of a round.
func (t *traffic) project(stream Stream) {
	west := stream.Bounds.Min.X
	t.name, t.objects, t.start = stream.Name, stream.Objects, stream.Report(0).Time
	t.side = (stream.Bounds.Max.X-west)*fixed.MetresPerDegree + 1
	t.addRoad(geo.Point{X: t.side / 2, Y: t.side / 2}, 90)
	last, next, size := map[geo.ID]roads.Motion{}, 0, stream.Load
	t.tick = func() (reports []roads.Report) {
		for ; len(reports) < size && next < stream.Length; next++ {
			r := stream.Report(next)
			t.now = float64(r.Time-t.start) / 1000
			m := roads.Motion{ID: geo.ID(len(last)), At: (r.Point.X - west) * fixed.MetresPerDegree, Since: t.now}
			if before, known := last[r.ID]; known {
				if m.ID = before.ID; before.Since < m.Since {
					m.Speed = storedSpeed((m.At - before.At) / (m.Since - before.Since))
				}
			}
			last[r.ID], reports = m, append(reports, roads.Report{Motion: m})
		}
		size = max(stream.Objects/100, 1)
		return reports
	}
}

// A roadStep is some reports, in both forms, and then some queries.
type roadStep struct {
	now     float64
	reports []roads.Report
	plain   []geo.Report
	probes  []roadProbe
}

type roadProbe struct {
	box      geo.Box
	from, to float64
	want     *check.Expectation // nil if it is not checked
}

func (t *traffic) time(seconds float64) geo.Time { return t.start + geo.Time(math.Round(1000*seconds)) }

func (t *traffic) step() roadStep {
	step := roadStep{reports: t.tick()}
	step.now = t.now
	for _, r := range step.reports {
		if int(r.ID) == len(t.newest) {
			t.newest = append(t.newest, r)
		}
		t.newest[r.ID] = r
		p, heading := t.roads[r.Road].Point(r.At), t.headings[r.Road]
		if r.Speed < 0 {
			heading += 180
		}
		step.plain = append(step.plain, geo.Report{ID: r.ID, Time: t.time(r.Since), Point: t.clamp(p), Velocity: geo.Moving(math.Abs(r.Speed), heading)})
	}
	return step
}

func (t *traffic) clamp(p geo.Point) geo.Point {
	return geo.Point{X: min(max(p.X, 0), t.side), Y: min(max(p.Y, 0), t.side)}
}

// A roadQuery is a square on a road, and an interval. Each is drawn evenly up to its limit.
type roadQuery struct {
	side        float64 // metres
	ahead, span time.Duration
	// whole gives every query the whole side and span.
	whole bool
}

func (t *traffic) probe(q roadQuery, checked bool) roadProbe {
	upTo := func(limit float64) float64 {
		if q.whole {
			return limit
		}
		return limit * t.random.Float64()
	}
	road := t.roads[t.random.IntN(len(t.roads))]
	at, half := road.Point(road.Length*t.random.Float64()), upTo(q.side)/2
	p := roadProbe{box: geo.Box{Min: t.clamp(geo.Point{X: at.X - half, Y: at.Y - half}), Max: t.clamp(geo.Point{X: at.X + half, Y: at.Y + half})}}
	p.from = t.now + math.Floor(q.ahead.Seconds()*t.random.Float64())
	if p.to = p.from + math.Floor(upTo(q.span.Seconds())); checked {
		// The engine rounds positions and edges, to steps of at most a tenth of this.
		rounding := 3e-8 * t.side
		p.want = check.Between(t.scan(p, -rounding), t.scan(p, rounding))
	}
	return p
}

// scan returns the objects that enter a probe's box when that is widened by a margin.
func (t *traffic) scan(p roadProbe, margin float64) (found []geo.ID) {
	for _, r := range t.newest {
		a, b := t.roads[r.Road].Point(r.Position(p.from)), t.roads[r.Road].Point(r.Position(p.to))
		west, south, east, north := p.box.Min.X-margin, p.box.Min.Y-margin, p.box.Max.X+margin, p.box.Max.Y+margin
		if max(min(a.X, b.X), west) > min(max(a.X, b.X), east) || max(min(a.Y, b.Y), south) > min(max(a.Y, b.Y), north) {
			continue
		}
		// The way meets the box unless all corners are on one side of it.
		side := func(x, y float64) float64 { return (b.X-a.X)*(y-a.Y) - (b.Y-a.Y)*(x-a.X) }
		if side(west, south)*side(east, north) <= 0 || side(west, north)*side(east, south) <= 0 {
			found = append(found, r.ID)
		}
	}
	return found
}
