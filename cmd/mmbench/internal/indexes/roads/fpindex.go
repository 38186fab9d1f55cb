package roads

import "github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"

var (
	fpEpoch    = epochOf(1800)
	slotLength = index.Parameter{Name: "slot", Usage: "metres of road in a slot", Default: 10_000, Min: 100, Max: 1e7}
)

// FPIndex is the index by fixed partitioning.
var FPIndex = Method{
	Kind: kind("fp-index", "equal slots of a road, each listing the objects that pass in this epoch", fpEpoch, slotLength),
	open: func(l *lane) lineIndex {
		const recordBytes = motionBytes + 8
		width := slotLength.In(l.config)
		return &fpIndex{lane: l, disk: l.disk(recordBytes), epoch: l.newEpoch(fpEpoch), width: width, slots: make([]slot, int(l.Length/width)+1)}
	},
}

type fpIndex struct {
	lane *lane
	disk
	epoch
	width float64
	slots []slot // the first and the last also take what is beyond the road
}

// A slot has a stay for each of its motions.
type slot struct {
	bucket
	stays []stay
}

type stay struct{ enter, leave float64 }

func (x *fpIndex) slot(position float64) int {
	return int(min(max(position/x.width, 0), float64(len(x.slots)-1)))
}

// crossed returns the slots that an object passes in the epoch, after its report.
func (x *fpIndex) crossed(m Motion) (first, last int) {
	low, high := m.span(max(x.start, m.Since), x.end)
	return x.slot(low), x.slot(high)
}

func (x *fpIndex) insert(m Motion) {
	for i, last := x.crossed(m); i <= last; i++ {
		s := &x.slots[i]
		enter, leave := m.stay(float64(i)*x.width, float64(i+1)*x.width)
		s.stays = append(s.stays, stay{enter, leave})
		x.add(&s.bucket, m)
	}
}

func (x *fpIndex) remove(m Motion) {
	for i, last := x.crossed(m); i <= last; i++ {
		s := &x.slots[i]
		hole, end := x.take(&s.bucket, m.ID), len(s.stays)-1
		s.stays[hole], s.stays = s.stays[end], s.stays[:end]
	}
}

func (x *fpIndex) advance() {
	if x.lane.now >= x.due {
		x.rebuild()
	}
}

// rebuild fills the slots in memory, and so writes each page once.
func (x *fpIndex) rebuild() {
	for i := range x.slots {
		x.empty(&x.slots[i].bucket)
		x.slots[i].stays = x.slots[i].stays[:0]
	}
	x.epoch = x.lane.newEpoch(fpEpoch)
	for _, m := range x.lane.readAll() {
		x.insert(m)
	}
}

func (x *fpIndex) search(q query, found *answer) {
	if q.to > x.end {
		found.filter(x.lane.readAll(), q)
		return
	}
	first, last := x.slot(q.low), x.slot(q.high)
	for i := first; i <= last; i++ {
		s := &x.slots[i]
		motions := x.read(&s.bucket)
		if i == first || i == last {
			found.filter(motions, q)
			continue
		}
		for j, stay := range s.stays {
			if max(stay.enter-q.to, q.from-stay.leave) <= 0 {
				found.add(motions[j].ID)
			}
		}
	}
}

func (x *fpIndex) size() (records, pages int) {
	for i := range x.slots {
		records, pages = records+len(x.slots[i].motions), pages+len(x.slots[i].chain)
	}
	return records, pages
}
