package grid

// To test a condition costs a few cache misses, and to measure a slot's distance none. So a
// search with a condition puts its candidates off, and tests them nearest first until it has
// k: about k over the share that match, however loose its bound was.

import (
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// deferred is the candidates that wait for a test, with the distances of their slots.
type deferred struct {
	ids       []geo.ID
	positions []fixed.Pos
	distances []float64
	share     float64
	enough    int // to be worth testing
	rings     []uint8
	sorted    []geo.ID
}

func (d *deferred) start(k int, share float64) {
	const most = 4096
	d.ids, d.positions, d.share = d.ids[:0], d.positions[:0], share
	d.enough = int(min(4*(float64(k)+4)/share, most))
}

func (d *deferred) add(id geo.ID, pos fixed.Pos) {
	d.ids, d.positions = append(d.ids, id), append(d.positions, pos)
}

func (d *deferred) measure(ruler *fixed.Ruler) {
	d.distances = slices.Grow(d.distances[:0], len(d.ids))[:len(d.ids)]
	var some [fixed.MeasuredAtOnce]fixed.Pos
	for i := 0; i < len(d.ids); i += len(some) {
		ruler.Measure(d.distances[i:i+copy(some[:], d.positions[i:])], &some)
	}
}

const deferredRings = 64

// sort is a counting sort of the candidates into rings of equal area. It returns where each
// ring ends, and the area of one.
func (d *deferred) sort() (ends [deferredRings]int, area float64) {
	farthest := slices.Max(d.distances)
	area = max(farthest*farthest/(deferredRings-1), math.SmallestNonzeroFloat64)
	d.rings, d.sorted = d.rings[:0], slices.Grow(d.sorted[:0], len(d.ids))[:len(d.ids)]
	for _, distance := range d.distances {
		ring := uint8(distance*distance/area) % deferredRings
		d.rings = append(d.rings, ring)
		ends[ring]++
	}
	start := 0
	for ring, n := range ends {
		ends[ring], start = start, start+n
	}
	for i, ring := range d.rings {
		d.sorted[ends[ring]] = d.ids[i]
		ends[ring]++
	}
	d.ids, d.positions = d.ids[:0], d.positions[:0]
	return ends, area
}

// testDeferred offers the deferred candidates that match, up to the ring beyond the bound.
func (s *search) testDeferred() {
	d := &s.deferred
	if len(d.ids) == 0 {
		return
	}
	d.measure(&s.ruler)
	ends, area := d.sort()
	bound := s.bound
	for ring, start := 0, 0; start < len(d.sorted) && float64(ring)*area*(1-1e-9) <= s.bound*s.bound && !s.stopped; ring++ {
		wanted := (float64(max(s.k-s.len(), 0)) + 1.5) / d.share
		for ring < deferredRings-1 && float64(ends[ring]-start) < wanted && float64(ring+1)*area <= s.bound*s.bound {
			ring++
		}
		if passed := s.prune(d.sorted[start:ends[ring]]); len(passed) > 0 {
			if s.eachRecord(passed, s.offerRecord); s.len() >= s.k && (s.k <= fewToSort || s.len() >= s.due) {
				s.trim()
				s.postpone(len(s.found))
			}
		}
		start = ends[ring]
	}
	if s.bound != bound {
		s.setWindow()
	}
}
