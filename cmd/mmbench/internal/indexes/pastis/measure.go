package pastis

import (
	"math"
	"time"
)

// What PASTIS measures of itself.
const (
	// Deviation is over the threads, of the records that each indexed in a turn.
	Deviation   = "standard deviation of records"
	BitmapBytes = "bytes of bitmaps"
)

func (p *pastis) Measure(time.Duration) map[string]float64 {
	var bytes uint64
	for i := range p.cells {
		for _, s := range p.cells[i].slots {
			bytes += s.objects.GetSizeInBytes()
		}
	}
	var mean, variance float64
	for _, t := range p.threads {
		mean += float64(t.indexed) / float64(len(p.threads))
	}
	for _, t := range p.threads {
		apart := float64(t.indexed) - mean
		variance, t.indexed = variance+apart*apart/float64(len(p.threads)), 0
	}
	return map[string]float64{BitmapBytes: float64(bytes), Deviation: math.Sqrt(variance)}
}
