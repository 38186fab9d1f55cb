package bench

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/workload"
)

// A square is the synthetic workload of a paper: objects in a square at the equator,
// where degrees are alike on both axes. A place in it is a complex number of metres.
type square struct {
	name    string
	objects int     // unless the user says otherwise
	side    float64 // metres; with other numbers of objects, their density is kept
	rounds  int     // to load; 0 is 1
	every   time.Duration
	// zipf makes the n-th busiest object report n times as seldom as the first.
	zipf bool
	// motion returns a function that takes an object on to its next report.
	motion func(random *rand.Rand, objects int, side float64) (next func(object int) complex128)
}

// stream returns the user's workload or trace, or else the square's, with enough
// reports for so many phases of updates.
func (q square) stream(s *Session, phases int) (Stream, error) {
	u, err := s.setupOf("germany", 0)
	if err != nil {
		return Stream{}, err
	}
	objects := cmp.Or(s.Objects, max(int(float64(q.objects)*cmp.Or(s.Scale, 1)), 1))
	rounds := cmp.Or(s.Rounds, q.rounds, 1)
	if s.Workload != "" || s.Trace != nil {
		u.spec.Objects, u.rounds = objects, rounds
		return u.stream()
	}
	length := rounds*objects + phases*(s.Repetitions+1)*s.updates(objects)
	if length > maxTraceReports {
		return Stream{}, fmt.Errorf("%s would have more than %d reports; use fewer objects, rounds or repetitions", q.name, maxTraceReports)
	}
	side := min(q.side*math.Sqrt(float64(objects)/float64(q.objects)), 80*fixed.MetresPerDegree)
	random := rand.New(rand.NewPCG(s.Seed, 0))
	next, order := q.motion(random, objects, side), random.Perm(objects)
	interval := float64(cmp.Or(s.Interval, q.every, 10*time.Second).Milliseconds()) / float64(objects)
	reports := make([]geo.Report, length)
	for i := range reports {
		if i%objects == 0 {
			random.Shuffle(objects, func(a, b int) { order[a], order[b] = order[b], order[a] })
		}
		object := order[i%objects]
		if q.zipf && i >= objects {
			object = int(math.Pow(float64(objects+1), random.Float64())) - 1
		}
		at := next(object) / fixed.MetresPerDegree
		reports[i] = geo.Report{
			ID: geo.ID(scatter(object)), Time: workload.Start + geo.Time(float64(i)*interval), Point: workload.Round(geo.Point{X: real(at), Y: imag(at)}),
		}
	}
	stream := replay(q.name, reports)
	stream.Load, stream.Place = rounds*objects, func(query int) geo.Point { return reports[scatter(query)>>16%uint64(rounds*objects)].Point }
	return *stream, nil
}

func anywhere(random *rand.Rand, side float64) complex128 {
	return complex(side*random.Float64(), side*random.Float64())
}

func anyWay(random *rand.Rand, metres float64) complex128 {
	sin, cos := math.Sincos(2 * math.Pi * random.Float64())
	return complex(metres*cos, metres*sin)
}

// reflect folds a place back into a square.
func reflect(at complex128, side float64) complex128 {
	return complex(math.Abs(math.Remainder(real(at), 2*side)), math.Abs(math.Remainder(imag(at), 2*side)))
}

// randomWalk starts objects evenly, and moves each in a new direction at every
// report, by least to most metres.
func randomWalk(least, most float64) func(*rand.Rand, int, float64) func(int) complex128 {
	return func(random *rand.Rand, objects int, side float64) func(int) complex128 {
		places := make([]complex128, objects)
		for i := range places {
			places[i] = anywhere(random, side)
		}
		return func(i int) complex128 {
			places[i] = reflect(places[i]+anyWay(random, least+(most-least)*random.Float64()), side)
			return places[i]
		}
	}
}

// cruise starts objects evenly, and drives each straight on by a distance of its own, up to most metres a report.
func cruise(most float64) func(*rand.Rand, int, float64) func(int) complex128 {
	return func(random *rand.Rand, objects int, side float64) func(int) complex128 {
		places, steps := make([]complex128, objects), make([]complex128, objects)
		for i := range places {
			places[i], steps[i] = anywhere(random, side), anyWay(random, most*random.Float64())
		}
		return func(i int) complex128 {
			places[i] += steps[i]
			return reflect(places[i], side)
		}
	}
}

// townLife has people stroll inside a building for some 90 reports, and then walk to another.
func townLife(random *rand.Rand, people int, side float64) func(int) complex128 {
	const (
		block, building = 150, 60 // metres
		stroll, stride  = 8, 30   // metres a report
		meanStay        = 90
	)
	blocks := max(int(side/block), 1)
	type person struct{ at, corner complex128 } // of the building that it is in or bound for
	near := func(v float64) float64 { return block * float64(min(max(int(v/block)+random.IntN(5)-2, 0), blocks-1)) }
	all := make([]person, people)
	for i := range all {
		corner := complex(block*float64(random.IntN(blocks)), block*float64(random.IntN(blocks)))
		all[i] = person{corner + anywhere(random, building), corner}
	}
	return func(i int) complex128 {
		p := &all[i]
		in := p.at - p.corner
		if min(real(in), imag(in)) < 0 || max(real(in), imag(in)) > building {
			way := complex(building/2, building/2) - in
			p.at += way * complex(stride/cmplx.Abs(way), 0)
			return p.at
		}
		p.at = p.corner + reflect(in+anyWay(random, stroll*random.Float64()), building)
		if random.IntN(meanStay) == 0 {
			p.corner = complex(near(real(p.corner)), near(imag(p.corner)))
		}
		return p.at
	}
}
