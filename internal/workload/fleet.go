package workload

import (
	"fmt"
	"iter"
	"math/bits"

	"github.com/mmgrid/mmgrid/geo"
)

// A Fleet is an endless stream of reports, numbered from 0 and in order of time.
// They come in rounds: each object reports once a round, and every round has a
// random order of its own, so no index gains from the order of first arrival.
//
// A Fleet is immutable and safe for concurrent use.
type Fleet struct {
	spec     Spec
	seed     uint64
	parking  geo.Point
	networks []network
	// An object drives on the first network whose limit its lot is below.
	limits []float64
}

// New returns the fleet that s describes.
func New(s Spec) (*Fleet, error) {
	if err := s.check(); err != nil {
		return nil, fmt.Errorf("workload %s: %w", s.Name, err)
	}
	f := &Fleet{spec: s, seed: mix(s.Seed)}
	f.parking = Round(geo.Point{X: (s.Bounds.Min.X + s.Bounds.Max.X) / 2, Y: (s.Bounds.Min.Y + s.Bounds.Max.Y) / 2})
	var inhabitants float64
	for _, town := range s.Towns {
		inhabitants += town.Inhabitants
	}
	limit := s.Parked
	for _, town := range s.Towns {
		limit += (1 - s.Parked) / 2 * town.Inhabitants / inhabitants
		f.add(Square(town.Center, town.Side), townBlock, 0, limit)
	}
	f.add(s.Bounds, s.Block, countryReach, 1)
	return f, nil
}

// Must is [New] for a spec that is known to be good. It panics on any other.
func Must(s Spec) *Fleet {
	f, err := New(s)
	if err != nil {
		panic(err)
	}
	return f
}

func (f *Fleet) add(b geo.Box, block float64, reach int, limit float64) {
	f.networks = append(f.networks, newNetwork(mix(f.seed+uint64(len(f.networks))), b, block, reach))
	f.limits = append(f.limits, limit)
}

// Spec returns what the fleet was built from.
func (f *Fleet) Spec() Spec { return f.spec }

// ID returns the ID of an object, which are numbered from 0. IDs are distinct
// and scattered over all 63 bits.
func (f *Fleet) ID(object int) geo.ID { return geo.ID(scramble(uint64(object), f.seed, 63)) }

// At returns what the object would report at t.
func (f *Fleet) At(object int, t geo.Time) geo.Report {
	r := geo.Report{ID: f.ID(object), Time: t}
	h := mix(uint64(r.ID))
	lot := fraction(uint32(h))
	if lot < f.spec.Parked {
		r.Point, r.Velocity = f.parking, geo.Moving(0, 0)
		return r
	}
	n := 0
	for lot >= f.limits[n] {
		n++
	}
	r.Point, r.Velocity = f.networks[n].drive(mix(h), float64(t-f.spec.Start)/1000)
	return r
}

// Time returns the time of report i.
func (f *Fleet) Time(i int) geo.Time {
	n, interval := f.spec.Objects, int(f.spec.Interval.Milliseconds())
	return f.spec.Start + geo.Time(i/n*interval+i%n*interval/n)
}

// Object returns the number of the object that sends report i.
func (f *Fleet) Object(i int) int {
	n := uint64(f.spec.Objects)
	key, width := mix(f.seed^uint64(i)/n), max(bits.Len64(n-1), 2)
	// Cycle walking: a permutation of a power of two, repeated until it falls below n, is a
	// permutation of n.
	object := scramble(uint64(i)%n, key, width)
	for object >= n {
		object = scramble(object, key, width)
	}
	return int(object)
}

// Report returns report i.
func (f *Fleet) Report(i int) geo.Report { return f.At(f.Object(i), f.Time(i)) }

// Fill fills dst with the reports from number first on.
func (f *Fleet) Fill(dst []geo.Report, first int) {
	for i := range dst {
		dst[i] = f.Report(first + i)
	}
}

// Round returns one report of each object. Round 0 populates an index.
func (f *Fleet) Round(round int) []geo.Report {
	reports := make([]geo.Report, f.spec.Objects)
	f.Fill(reports, round*f.spec.Objects)
	return reports
}

// Batches yields the reports from number first up to end, at most size at a
// time, in one buffer that each batch overwrites.
func (f *Fleet) Batches(first, end, size int) iter.Seq[[]geo.Report] {
	return func(yield func([]geo.Report) bool) {
		buffer := make([]geo.Report, max(size, 1))
		for i := first; i < end; i += len(buffer) {
			batch := buffer[:min(len(buffer), end-i)]
			f.Fill(batch, i)
			if !yield(batch) {
				return
			}
		}
	}
}

// scramble is a keyed permutation of the numbers of some bits, at least two.
// Each of its steps can be undone.
func scramble(v, key uint64, width int) uint64 {
	mask, half := uint64(1)<<width-1, width/2
	for range 3 {
		v = (v + key) * 0x9e3779b97f4a7c15 & mask
		v ^= v >> half
		key = bits.RotateLeft64(key, 21)
	}
	return v
}
