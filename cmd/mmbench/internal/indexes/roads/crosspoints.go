package roads

import (
	"cmp"
	"slices"
	"sort"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
)

var crossEpoch = epochOf(600)

// CrossPoints is the cross points method.
var CrossPoints = Method{
	Kind: index.Kind{
		Name: "cross-points", Summary: "the order of the objects along a road, repaired whenever two meet", Experiment: "roads",
		Parameters: []index.Parameter{crossEpoch},
	},
	PresentOnly: true, Crowd: 10_000,
	open: func(l *lane) lineIndex { return &crossPoints{lane: l, due: crossEpoch.In(l.config)} },
}

// crossPoints has a meeting for each pair whose order will have changed when the epoch ends.
// Which of the two is behind is read from the order, never from rounded positions.
type crossPoints struct {
	lane     *lane
	due      float64
	order    []ranked
	meetings index.Heap[meeting]
	// tangled are meetings that are due while a third object, which meets them too, is between.
	tangled []meeting
}

type ranked struct {
	Motion
	final float64 // its position when the epoch ends
	rank  *int    // its place in the order, or -1 once it has left
}

// A meeting holds the ranks of two objects.
type meeting struct{ behind, ahead *int }

// examine notes when two objects meet, if they do in this epoch.
func (x *crossPoints) examine(behind, ahead *ranked) {
	if behind.final > ahead.final && behind.Speed > ahead.Speed {
		x.schedule(behind, ahead)
	}
}

func (x *crossPoints) schedule(behind, ahead *ranked) {
	now := x.lane.now
	x.meetings.Push(now+(ahead.Position(now)-behind.Position(now))/(behind.Speed-ahead.Speed), meeting{behind.rank, ahead.rank})
}

// below returns how many objects are now before a position.
func (x *crossPoints) below(position float64) int {
	return sort.Search(len(x.order), func(i int) bool { return x.order[i].Position(x.lane.now) >= position })
}

func (x *crossPoints) renumber(from int) {
	for i := from; i < len(x.order); i++ {
		*x.order[i].rank = i
	}
}

func (x *crossPoints) insert(m Motion) {
	at := x.below(m.Position(x.lane.now))
	x.order = slices.Insert(x.order, at, ranked{m, m.Position(x.due), new(int)})
	x.renumber(at)
	for i := range x.order {
		x.examine(&x.order[min(i, at)], &x.order[max(i, at)])
	}
}

// remove leaves the object's meetings, which are dropped when they come due.
func (x *crossPoints) remove(m Motion) {
	at := slices.IndexFunc(x.order, func(r ranked) bool { return r.ID == m.ID })
	*x.order[at].rank = -1
	x.order = slices.Delete(x.order, at, at+1)
	x.renumber(at)
}

func (x *crossPoints) advance() {
	for len(x.meetings) > 0 && x.meetings[0].Key <= x.lane.now {
		if m := x.meetings.Pop().Item; !x.exchange(m) {
			x.tangled = append(x.tangled, m)
		}
	}
	for before := -1; before != len(x.tangled); {
		before, x.tangled = len(x.tangled), slices.DeleteFunc(x.tangled, x.exchange)
	}
	if x.lane.now >= x.due {
		x.rebuild()
	}
}

// exchange swaps the objects of a meeting if they are neighbours. It reports whether the meeting is over.
func (x *crossPoints) exchange(m meeting) bool {
	behind, ahead := *m.behind, *m.ahead
	if ahead == behind+1 && behind >= 0 {
		x.order[behind], x.order[ahead] = x.order[ahead], x.order[behind]
		*m.behind, *m.ahead = ahead, behind
	}
	return ahead <= behind+1 || behind < 0
}

// rebuild examines all pairs. It sorts first, since the clock may have passed the epoch's end.
func (x *crossPoints) rebuild() {
	now := x.lane.now
	x.due, x.meetings, x.tangled = now+crossEpoch.In(x.lane.config), x.meetings[:0], nil
	slices.SortFunc(x.order, func(a, b ranked) int { return cmp.Compare(a.Position(now), b.Position(now)) })
	x.renumber(0)
	for i := range x.order {
		ahead := &x.order[i]
		ahead.final = ahead.Position(x.due)
		for j := range x.order[:i] {
			x.examine(&x.order[j], ahead)
		}
	}
}

func (x *crossPoints) search(q query, found *answer) {
	for _, r := range x.order[x.below(q.low):] {
		if r.Position(x.lane.now) > q.high {
			return
		}
		found.add(r.ID)
	}
}

func (x *crossPoints) size() (records, pages int) { return len(x.meetings), 0 }
