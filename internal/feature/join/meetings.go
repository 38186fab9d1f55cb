package join

// Meetings are an index nested-loop join of pieces of steps. Steps vary too much in length
// and duration for one grid, so the index is an R-tree over their boxes in space and time.
// As in the other joins each object in turn finds its own pairs, and none is remembered.

import (
	"iter"
	"math"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/feature/sched"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/shape"
	"github.com/mmgrid/mmgrid/internal/model/step"
	"github.com/mmgrid/mmgrid/internal/pastis/boxtree"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
)

// A Meeting is a pair, and when and where the two first were that close.
type Meeting struct {
	Pair
	Time           geo.Time
	PointA, PointB geo.Point
}

// Meetings joins objects by their least distance at one instant. Each object's pieces are
// together and in order. On a step of no duration only the ends of a piece count.
func (j Job) Meetings(pieces []step.Piece) iter.Seq2[Meeting, error] {
	return j.meetings(&meetingJoin{probing: pieces, indexed: pieces, isSelf: true})
}

// MeetingsWith is [Job.Meetings] with A among some pieces and B among others. If the IDs of
// both are of the same objects, none meets itself, and a pair that meets both ways round
// comes once, lesser first, at the lesser distance.
func (j Job) MeetingsWith(pieces, others []step.Piece, same bool) iter.Seq2[Meeting, error] {
	if !same {
		return j.meetings(&meetingJoin{probing: pieces, indexed: others})
	}
	all, sides := mergeSides(pieces, others)
	return j.meetings(&meetingJoin{probing: all, indexed: all, isSelf: true, isSecond: sides})
}

// mergeSides puts each object's pieces of two sides together, and tells which are of the second.
func mergeSides(first, second []step.Piece) (all []step.Piece, isSecond []bool) {
	later := map[geo.ID][]step.Piece{}
	for start := 0; start < len(second); {
		end := objectEnd(second, start)
		later[second[start].ID], start = second[start:end], end
	}
	add := func(pieces []step.Piece, side bool) {
		for all = append(all, pieces...); len(isSecond) < len(all); {
			isSecond = append(isSecond, side)
		}
	}
	for side, pieces := range [][]step.Piece{first, second} {
		for start := 0; start < len(pieces); {
			id, end := pieces[start].ID, objectEnd(pieces, start)
			if side == 0 {
				add(pieces[start:end], false)
			}
			add(later[id], true)
			delete(later, id)
			start = end
		}
	}
	return all, isSecond
}

func objectEnd(pieces []step.Piece, start int) int {
	end := start + 1
	for end < len(pieces) && pieces[end].ID == pieces[start].ID {
		end++
	}
	return end
}

type meetingJoin struct {
	Job
	probing, indexed []step.Piece
	isSelf           bool
	isSecond         []bool // for each piece, if a self-join has sides

	index  *boxtree.Index
	owners []uint32 // for each indexed piece, the first piece of its object
	starts []uint32 // the first piece of each probing object, in the order of the work
	// reach is the Distance in steps north, with room for rounding.
	reach float64
}

// A meeter is one worker's memory for the object in hand.
type meeter struct {
	near    []uint32
	met     []encounter
	numbers map[uint32]int // of the encounter with each owner
	poll    query.Poller
	_       [64]byte // apart from the next worker's cache line
}

// An encounter is the closest that the object has so far come to another.
type encounter struct {
	owner uint32
	approach
	// ways has bit 0 if they meet with the object on the first side, and bit 1 if on the second.
	ways uint8
}

func (j Job) meetings(m *meetingJoin) iter.Seq2[Meeting, error] {
	return func(yield func(Meeting, error) bool) {
		m.Job, m.reach = j, j.Distance/j.Space.StepLength()*(1+1e-9)+2
		m.Workers = max(j.Workers, 1)
		if err := m.build(); err != nil {
			yield(Meeting{}, err)
			return
		}
		meeters := make([]meeter, m.Workers)
		tasks := sched.Cut(len(m.starts), m.Workers, func(int) int { return lookUp * len(m.probing) / len(m.starts) })
		sched.Stream(m.Workers, tasks, func(dst []Meeting, worker, object int) ([]Meeting, error) {
			w := &meeters[worker]
			if w.numbers == nil {
				w.numbers, w.poll.Check = map[uint32]int{}, j.Check
			}
			m.meet(w, int(m.starts[object]))
			return m.emit(dst, w, m.probing[m.starts[object]].ID), w.poll.Err
		})(yield)
	}
}

func (m *meetingJoin) build() error {
	if max(len(m.probing), len(m.indexed)) > maxItems {
		return ErrTooLarge
	}
	poll, entries := query.Poller{Check: m.Check}, make([]boxtree.Entry, 0, len(m.indexed))
	m.owners = make([]uint32, len(m.indexed))
	var rects [2]fixed.Rect
	for i := 0; i < len(m.indexed) && poll.Spend(1); i++ {
		p := &m.indexed[i]
		if m.owners[i] = uint32(i); i > 0 && m.indexed[i-1].ID == p.ID {
			m.owners[i] = m.owners[i-1]
		}
		for _, r := range p.AppendRects(rects[:0], m.Space, p.In) {
			entries = append(entries, boxtree.Entry{Box: boxtree.BoxOf(r, timesOf(p)), Item: uint32(i)})
		}
	}
	side := int64(min(2*m.reach, fixed.EarthWidth))
	m.index = boxtree.NewIndex(entries, boxtree.Size{side, side, 0}, &poll)
	if !m.isSelf {
		for start := 0; start < len(m.probing); start = objectEnd(m.probing, start) {
			m.starts = append(m.starts, uint32(start))
		}
		return poll.Err
	}
	// In the index's order, one object reads the nodes that the last has left in the cache.
	listed := make([]uint64, len(m.indexed)/64+1)
	for _, piece := range m.index.Items() {
		if m.owners[piece] == piece && listed[piece/64]>>(piece%64)&1 == 0 {
			listed[piece/64] |= 1 << (piece % 64)
			m.starts = append(m.starts, piece)
		}
	}
	return poll.Err
}

// timesOf returns whole times round a piece.
func timesOf(p *step.Piece) track.Span {
	return track.Span{From: p.Floor(p.In.From), To: p.Ceil(p.In.To)}
}

// meet notes the encounters of the object whose pieces begin at start.
func (m *meetingJoin) meet(w *meeter, start int) {
	var rects [2]fixed.Rect
	end := objectEnd(m.probing, start)
	for i := start; i < end && w.poll.Spend(lookUp); i++ {
		p := &m.probing[i]
		line := p.Line(m.Space)
		a, b := line.At(p.In.From), line.At(p.In.To)
		south, north := min(a.Y, b.Y)-m.reach, max(a.Y, b.Y)+m.reach
		// No way of at most the Distance from the piece leaves those latitudes.
		narrowest := 1.0
		if m.Space.IsEarth() {
			narrowest = shape.CosLatitude(min(south, shape.NorthPole-north))
		}
		across := m.reach / narrowest
		w.near = w.near[:0]
		for _, r := range m.Space.AppendWindow(rects[:0], min(a.X, b.X)-across, south, max(a.X, b.X)+across, north) {
			box := boxtree.BoxOf(r, timesOf(p))
			w.near = m.index.Search(w.near, &box)
		}
		for _, other := range w.near {
			if m.isSelf && int(other) < end || m.isSecond != nil && m.isSecond[i] == m.isSecond[other] {
				continue
			} else if !w.poll.Spend(lookUp) {
				return
			}
			if found := m.closest(p, &m.indexed[other], narrowest*narrowest); found.distance <= m.Distance && !math.IsInf(found.distance, 1) {
				w.note(m.owners[other], found, m.isSecond != nil && m.isSecond[i])
			}
		}
	}
}

func (w *meeter) note(owner uint32, found approach, isSecond bool) {
	n, known := w.numbers[owner]
	if !known {
		n, w.numbers[owner], w.met = len(w.met), len(w.met), append(w.met, encounter{owner: owner, approach: found})
	}
	e := &w.met[n]
	if found.beats(&e.approach) {
		e.approach = found
	}
	if isSecond {
		e.ways |= 2
	} else {
		e.ways |= 1
	}
}

// emit appends the meetings that meet found for an object, and clears the meeter.
func (m *meetingJoin) emit(dst []Meeting, w *meeter, id geo.ID) []Meeting {
	for i := range w.met {
		e := &w.met[i]
		delete(w.numbers, e.owner)
		found := Meeting{Pair{id, m.indexed[e.owner].ID, e.distance}, e.time, m.Space.Point(e.a), m.Space.Point(e.b)}
		if bothWays := m.isSelf && (m.isSecond == nil || e.ways == 3); bothWays && m.Order.Compare(found.A, found.B) > 0 || e.ways == 2 {
			found.A, found.B, found.PointA, found.PointB = found.B, found.A, found.PointB, found.PointA
		}
		dst = append(dst, found)
	}
	w.met = w.met[:0]
	return dst
}
