package despike

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/mmgrid/mmgrid/geo"
)

const (
	// jumpCost is the longest wrong start that is refused. An excursion makes two
	// jumps, and may be twice as long.
	jumpCost = 10
	// lookback reaches over the longest excursion.
	lookback     = 2*jumpCost + 2
	believeAfter = 3
	// shortestStep is how finely most clocks tell the time.
	shortestStep = time.Second
)

// A Limit is the greatest speed in a space.
type Limit struct {
	Space geo.Space
	Speed float64
}

// A Fix is a report, and the caller's number for it.
type Fix struct {
	Time  geo.Time
	Point geo.Point
	Row   int
}

// judged is the Row of a fix that an earlier call of Judge has kept.
const judged = -1

// step returns the distance from a to b, and the speed that it takes.
func (l Limit) step(a, b Fix) (distance, speed float64) {
	distance = l.Space.Distance(a.Point, b.Point)
	return distance, distance / max(math.Abs(float64(b.Time-a.Time))/1000, shortestStep.Seconds())
}

func (l Limit) allows(a, b Fix) bool {
	_, speed := l.step(a, b)
	return speed <= l.Speed
}

// A Track judges the reports of one object. The zero value is ready.
type Track struct {
	pending []Fix
	// The newest report that was kept.
	last    Fix
	hasLast bool
	// The newest report that was refused after it, and how many in a row agree with that.
	stray  Fix
	strays int
}

// Add adds a report for the next call of Judge, and reports whether it is the first.
func (t *Track) Add(f Fix) bool {
	t.pending = append(t.pending, f)
	return len(t.pending) == 1
}

// Judge calls refuse for each added report that makes the object jump, with the speed
// that it would take. The reports may have come in any order.
func (t *Track) Judge(l Limit, refuse func(row int, speed float64)) {
	fixes := t.pending
	t.pending = nil
	// Receivers without a fix say 0,0, often for longer than an excursion may last.
	var zeros []Fix
	isZero := func(f Fix) bool { return f.Point == geo.Point{} && !l.Space.IsPlane() }
	if t.hasLast || slices.ContainsFunc(fixes, func(f Fix) bool { return !isZero(f) }) {
		fixes = slices.DeleteFunc(fixes, func(f Fix) bool {
			if isZero(f) {
				zeros = append(zeros, f)
			}
			return isZero(f)
		})
	}
	if t.hasLast {
		t.last.Row = judged
		fixes = slices.Insert(fixes, 0, t.last)
	}
	slices.SortStableFunc(fixes, byTime)
	isKept, end := l.longestChain(fixes)
	t.believeTail(l, fixes[end:], isKept[end:])

	doubtful, kept := zeros, fixes[:0]
	for i, f := range fixes {
		if isKept[i] {
			kept = append(kept, f)
		} else if f.Row != judged {
			doubtful = append(doubtful, f)
		}
	}
	for _, f := range doubtful {
		if speed := l.speedAmong(kept, f); speed > l.Speed || !isZero(f) {
			refuse(f.Row, speed)
		}
	}
}

func byTime(a, b Fix) int { return cmp.Compare(a.Time, b.Time) }

// speedAmong returns the greater of the speeds between f and its neighbours in time.
func (l Limit) speedAmong(kept []Fix, f Fix) (most float64) {
	next, _ := slices.BinarySearchFunc(kept, f, byTime)
	for _, neighbour := range kept[max(next-1, 0):min(next+1, len(kept))] {
		_, speed := l.step(neighbour, f)
		most = max(most, speed)
	}
	return most
}

// A chain is the best one that ends at some fix.
type chain struct {
	score    int // its reports, less the cost of its jumps
	length   float64
	previous int // -1 at the start
}

// beats prefers the shorter of two chains, which is the one without the spike.
func (c chain) beats(other chain) bool {
	return c.score > other.score || c.score == other.score && c.length < other.length
}

// longestChain marks the fixes of the best chain, and returns the index of its last.
func (l Limit) longestChain(fixes []Fix) (isKept []bool, end int) {
	chains := make([]chain, len(fixes))
	for i, f := range fixes {
		best := chain{previous: -1}
		if jump := (chain{chains[end].score - jumpCost, chains[end].length, end}); jump.beats(best) {
			best = jump
		}
		for j := i - 1; j >= max(i-lookback, 0); j-- {
			if !chains[j].beats(best) {
				continue
			}
			distance, speed := l.step(fixes[j], f)
			if next := (chain{chains[j].score, chains[j].length + distance, j}); speed <= l.Speed && next.beats(best) {
				best = next
			}
		}
		if best.score++; f.Row == judged {
			best.score += len(fixes) + jumpCost // it cannot be taken back
		}
		if chains[i] = best; best.beats(chains[end]) {
			end = i
		}
	}
	isKept = make([]bool, len(fixes))
	for i := end; i >= 0; i = chains[i].previous {
		isKept[i] = true
	}
	return isKept, end
}

// believeTail applies rule 2 to the chain's last fix and those after it.
func (t *Track) believeTail(l Limit, tail []Fix, isKept []bool) {
	if t.last, t.hasLast = tail[0], true; t.last.Row != judged {
		t.strays = 0
	}
	first := 1 // of the strays in tail
	for i := 1; i < len(tail); i++ {
		switch f := tail[i]; {
		case l.allows(t.last, f):
			first, t.strays = i, believeAfter
		case t.strays == 0 || !l.allows(t.stray, f):
			first, t.stray, t.strays = i, f, 1
		case f.Time > t.stray.Time:
			t.stray, t.strays = f, t.strays+1
		}
		if t.strays == believeAfter {
			for ; first <= i; first++ {
				isKept[first] = true
			}
			t.last, t.strays = tail[i], 0
		}
	}
}
