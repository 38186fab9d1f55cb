package join

import (
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/fixed"
	"github.com/mmgrid/mmgrid/internal/shape"
)

// A vector is a place, or an offset, in steps: from the centre of the Earth, or
// on the plane z = 0.
type vector struct {
	x, y, z float64
}

// earthRadius is in steps.
const earthRadius = 1 / shape.RadiansPerStep

func vectorOf(space *fixed.Space, at shape.XY) vector {
	if !space.IsEarth() {
		return vector{at.X, at.Y, 0}
	}
	sinX, cosX := math.Sincos(at.X * shape.RadiansPerStep)
	sinY, cosY := math.Sincos(at.Y * shape.RadiansPerStep)
	return vector{earthRadius * sinY * cosX, earthRadius * sinY * sinX, earthRadius * cosY}
}

func (v vector) plus(o vector) vector    { return vector{v.x + o.x, v.y + o.y, v.z + o.z} }
func (v vector) minus(o vector) vector   { return vector{v.x - o.x, v.y - o.y, v.z - o.z} }
func (v vector) times(by float64) vector { return vector{v.x * by, v.y * by, v.z * by} }
func (v vector) dot(o vector) float64    { return v.x*o.x + v.y*o.y + v.z*o.z }
func (v vector) squared() float64        { return v.dot(v) }

// chord returns the most steps between the vectors of two places that are at
// most distance apart, or that would be once rounded to whole steps.
func (j *Job) chord(distance float64) float64 {
	const rounding, farthest = 2, 1e100
	steps := min(distance/j.Space.StepLength(), farthest)
	if j.Space.IsEarth() && distance > geo.EarthRadius/100 {
		steps = 2 * earthRadius * math.Sin(min(distance/geo.EarthRadius, math.Pi)/2)
	}
	return steps*(1+1e-9) + rounding
}

// spacing estimates how far a typical one of n places is from its nearest
// neighbour. In a sample, that distance is larger by the root of the thinning.
func spacing(n int, place func(i int) vector) float64 {
	sample := make([]vector, min(n, 16+int(math.Sqrt(float64(n))), 512))
	if len(sample) < 2 {
		return 0
	}
	for i := range sample {
		// Scattered rather than strided, as the places may be in curve order.
		sample[i] = place(int(uint64(i) * 2654435761 % uint64(n)))
	}
	nearest := make([]float64, len(sample))
	for i, v := range sample {
		nearest[i] = math.Inf(1)
		for k, o := range sample {
			if d := v.minus(o).squared(); k != i && d < nearest[i] {
				nearest[i] = d
			}
		}
	}
	slices.Sort(nearest)
	return math.Sqrt(nearest[len(nearest)/2] * float64(len(sample)) / float64(n))
}
