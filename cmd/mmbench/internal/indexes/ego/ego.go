package ego

import (
	"math"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

var (
	star      = index.Parameter{Name: "star", Usage: "1 prunes as EGO* does, and 0 as plain EGO", Default: 1, Max: 1, Whole: true}
	threshold = index.Parameter{Name: "threshold", Usage: "the longest run whose points are compared one by one", Default: 16, Min: 1, Max: 1e6, Whole: true}
)

// Kind describes [Join].
var Kind = index.Kind{
	Name: "ego-join", Summary: "all pairs within a distance, by sorting in epsilon grid order (EGO*)", Experiment: "pairs",
	Parameters: []index.Parameter{star, threshold},
}

const (
	dimensions = 3
	cellBits   = 21
	leastSide  = 6.1 // metres; 1<<cellBits of them span the Earth
)

// A point is a report's place in space, in metres from the Earth's centre.
type point struct {
	cell   uint64 // its numbers, the first dimension's highest
	at     [dimensions]float64
	report *geo.Report
}

type join struct {
	distance  float64
	chord     float64 // squared, and a little more for rounding
	isStar    bool
	threshold int
	found     func(a, b geo.ID)
}

// Join calls found for each pair of the reports that are at most so many metres apart.
func Join(c index.Config, reports []geo.Report, distance float64, found func(a, b geo.ID)) {
	chord := 2*geo.EarthRadius*math.Sin(min(distance/geo.EarthRadius, math.Pi)/2) + 1e-6
	j := join{distance, chord * chord, star.IntIn(c) == 1, threshold.IntIn(c), found}
	j.self(inGridOrder(reports, max(chord, leastSide)))
}

// inGridOrder returns the points sorted by cell.
func inGridOrder(reports []geo.Report, side float64) []point {
	points, keys := make([]point, len(reports)), make([]key, len(reports))
	for i := range reports {
		p := &points[i]
		sinX, cosX := math.Sincos(reports[i].Point.X * (math.Pi / 180))
		sinY, cosY := math.Sincos(reports[i].Point.Y * (math.Pi / 180))
		p.at, p.report = [dimensions]float64{geo.EarthRadius * sinY, geo.EarthRadius * cosY * sinX, geo.EarthRadius * cosY * cosX}, &reports[i]
		for _, v := range p.at {
			p.cell = p.cell<<cellBits | uint64((v+geo.EarthRadius)/side)
		}
		keys[i] = key{p.cell, i}
	}
	sorted := make([]point, len(points))
	for i, k := range radixSort(keys) {
		sorted[i] = points[k.place]
	}
	return sorted
}

type key struct {
	cell  uint64
	place int
}

// radixSort sorts from the lowest digit up, and skips the digits in which all keys agree.
func radixSort(keys []key) []key {
	const digitBits = 11
	var differing uint64
	for _, k := range keys {
		differing |= k.cell ^ keys[0].cell
	}
	other := make([]key, len(keys))
	for shift := 0; differing>>shift != 0; shift += digitBits {
		for differing>>shift&1 == 0 {
			shift++
		}
		var starts [1<<digitBits + 1]int
		for _, k := range keys {
			starts[k.cell>>shift%(1<<digitBits)+1]++
		}
		for digit := range 1 << digitBits {
			starts[digit+1] += starts[digit]
		}
		for _, k := range keys {
			digit := k.cell >> shift % (1 << digitBits)
			other[starts[digit]] = k
			starts[digit]++
		}
		keys, other = other, keys
	}
	return keys
}

// self joins a run with itself.
func (j *join) self(run []point) {
	if len(run) <= j.threshold {
		for i := range run {
			j.compare(run[i:i+1], run[i+1:])
		}
		return
	}
	first, second := run[:len(run)/2], run[len(run)/2:]
	j.self(first)
	j.self(second)
	j.runs(first, second)
}

// runs joins two runs that share no point.
func (j *join) runs(a, b []point) {
	if len(a) < len(b) {
		a, b = b, a
	}
	switch {
	case j.areApart(a, b):
	case len(a) <= j.threshold:
		j.compare(a, b)
	default:
		j.runs(a[:len(a)/2], b)
		j.runs(a[len(a)/2:], b)
	}
}

// areApart tells from their first and last cells that two runs hold no pair. A run has one
// value in each dimension before its active one, the first in which those cells differ. EGO
// looks only at such dimensions. EGO* also knows the range of the active one.
func (j *join) areApart(a, b []point) bool {
	for shift := (dimensions - 1) * cellBits; shift >= 0; shift -= cellBits {
		number := func(p *point) uint64 { return p.cell >> shift % (1 << cellBits) }
		firstA, lastA, firstB, lastB := number(&a[0]), number(&a[len(a)-1]), number(&b[0]), number(&b[len(b)-1])
		isActive := firstA != lastA || firstB != lastB
		if (j.isStar || !isActive) && (lastA+1 < firstB || lastB+1 < firstA) {
			return true
		}
		if isActive {
			break
		}
	}
	return false
}

func (j *join) compare(a, b []point) {
	for i := range a {
		p := &a[i]
		for k := range b {
			q := &b[k]
			x, y, z := p.at[0]-q.at[0], p.at[1]-q.at[1], p.at[2]-q.at[2]
			if x*x+y*y+z*z <= j.chord && fixed.Earth.Distance(p.report.Point, q.report.Point) <= j.distance {
				j.found(p.report.ID, q.report.ID)
			}
		}
	}
}
