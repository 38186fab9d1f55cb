package check

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
)

// ErrWrong is wrapped by every verdict against an answer.
var ErrWrong = errors.New("wrong answer")

// tolerance, in metres, is how close two distances are when they count as a tie.
const tolerance = 1e-4

// An Expectation is what the oracle demands of one answer.
type Expectation struct {
	must, may    []geo.ID // ascending
	fewest, most int
	spans        map[geo.ID]span         // nil if any order will do
	points       map[index.Position]bool // those that may be returned, if positions are asked for
}

// A span is the least and the greatest distance that an object had.
type span struct{ least, most float64 }

func expect(must, may []geo.ID) *Expectation {
	slices.Sort(must)
	slices.Sort(may)
	return &Expectation{must: slices.Compact(must), may: slices.Compact(may), most: len(may)}
}

// Between returns the expectation of another oracle: all objects of must, and only those of may.
func Between(must, may []geo.ID) *Expectation { return expect(must, may) }

// Verify returns what is wrong with an answer, or nil.
func (e *Expectation) Verify(answer []geo.ID) error {
	sorted := slices.Clone(answer)
	slices.Sort(sorted)
	for i, id := range sorted {
		if i > 0 && id == sorted[i-1] {
			return fmt.Errorf("%w: object %d is returned twice", ErrWrong, id)
		}
		if _, allowed := slices.BinarySearch(e.may, id); !allowed {
			return fmt.Errorf("%w: object %d does not match", ErrWrong, id)
		}
	}
	for _, id := range e.must {
		if _, found := slices.BinarySearch(sorted, id); !found {
			return fmt.Errorf("%w: object %d is missing", ErrWrong, id)
		}
	}
	if len(answer) < e.fewest || len(answer) > e.most {
		return fmt.Errorf("%w: %d objects are returned, not %d", ErrWrong, len(answer), e.most)
	}
	for i := 1; e.spans != nil && i < len(answer); i++ {
		if e.spans[answer[i]].most < e.spans[answer[i-1]].least-tolerance {
			return fmt.Errorf("%w: object %d comes after a farther one", ErrWrong, answer[i])
		}
	}
	return nil
}

// Answer describes every right answer: it has count objects, among them all of sure
// and otherwise only those of optional. If the count is open, it is -1. Neighbours
// come nearest first, and other objects by ID.
func (e *Expectation) Answer() (sure, optional []geo.ID, count int) {
	sure, count = slices.Clone(e.must), -1
	for _, id := range e.may {
		if _, found := slices.BinarySearch(e.must, id); !found {
			optional = append(optional, id)
		}
	}
	if e.spans != nil && e.fewest == e.most {
		if count = e.most; len(e.may) == count {
			sure, optional = append(sure, optional...), nil
		}
		slices.SortStableFunc(sure, func(a, b geo.ID) int { return cmp.Compare(e.spans[a].least, e.spans[b].least) })
	}
	return sure, optional, count
}

// VerifyPositions is [Expectation.Verify] for the answer to [Oracle.Positions].
func (e *Expectation) VerifyPositions(answer []index.Position) error {
	ids := make([]geo.ID, len(answer))
	for i, p := range answer {
		if ids[i] = p.ID; !e.points[p] {
			return fmt.Errorf("%w: object %d does not match at %v", ErrWrong, p.ID, p.Point)
		}
	}
	return e.Verify(ids)
}
