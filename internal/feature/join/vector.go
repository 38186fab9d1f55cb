package join

import (
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/internal/model/kdtree"
)

// chord returns the most steps between the vectors of two places that are at
// most distance apart, or that would be once rounded to whole steps.
func (j *Job) chord(distance float64) float64 {
	const rounding = 2
	_, outer := kdtree.Chords(j.Space, distance)
	return outer + rounding
}

// chordToBeat returns the most steps between the vectors of two places that are less
// than distance apart, which is negative if none are.
func (j *Job) chordToBeat(distance float64) float64 {
	if distance == 0 {
		return -1
	}
	_, outer := kdtree.Chords(j.Space, distance)
	return outer
}

// spacing estimates, from a sample, how far a typical one of n places is from its
// nearest neighbour. Sampling one place in k makes that distance larger by the root of
// k.
func spacing(n int, place func(i int) kdtree.Vector) float64 {
	sample := make([]kdtree.Vector, min(n, 16+int(math.Sqrt(float64(n))), 512))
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
			if d := v.Minus(o).Squared(); k != i && d < nearest[i] {
				nearest[i] = d
			}
		}
	}
	slices.Sort(nearest)
	return math.Sqrt(nearest[len(nearest)/2] * float64(len(sample)) / float64(n))
}
