package roads

import (
	"math"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/pages"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/rtree"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// A Method is a way to index one road.
type Method struct {
	Kind index.Kind
	// PresentOnly says that it answers only about the instant of its clock.
	PresentOnly bool
	// Crowd, unless 0, is the most objects of a road that it takes, as its cost is quadratic.
	Crowd int
	open  func(*lane) lineIndex
}

// Methods returns the published methods, and last the baseline of the dual ones.
func Methods() []Method { return []Method{Quadtree, CrossPoints, FPIndex, HoughX, HoughY, Segments} }

func kind(name, summary string, own ...index.Parameter) index.Kind {
	return index.Kind{Name: name, Summary: summary, Experiment: "roads", Parameters: append(own, pages.Size, pages.Share)}
}

// A lineIndex indexes the motions of one lane.
type lineIndex interface {
	insert(Motion)
	remove(Motion)
	// advance follows the lane's clock.
	advance()
	search(query, *answer)
}

// A periodic index is rebuilt for each epoch.
type periodic interface {
	rebuild()
	size() (records, pages int)
}

// A Road is a straight stretch in the plane.
type Road struct {
	Start     geo.Point
	Direction geo.Point // a unit vector
	Length    float64
}

// Point returns the place so far along the road.
func (r Road) Point(along float64) geo.Point {
	return geo.Point{X: r.Start.X + along*r.Direction.X, Y: r.Start.Y + along*r.Direction.Y}
}

// Clip returns the stretch of the road that is in a box. If there is none, low is above high.
func (r Road) Clip(box geo.Box) (low, high float64) {
	low, high = 0, r.Length
	for _, axis := range [2][4]float64{{r.Start.X, r.Direction.X, box.Min.X, box.Max.X}, {r.Start.Y, r.Direction.Y, box.Min.Y, box.Max.Y}} {
		m, least, most := Motion{At: axis[0], Speed: axis[1]}, axis[2], axis[3]
		if m.Speed == 0 && (m.At < least || m.At > most) {
			return 1, 0
		}
		enter, leave := m.stay(least, most)
		low, high = max(low, enter), min(high, leave)
	}
	return low, high
}

// A lane is a road with its objects, and all that their index may know.
type lane struct {
	Road
	config  index.Config
	buffer  *pages.Buffer
	now     float64
	motions []Motion
	file    pages.Chain // of the motions
	index   lineIndex
	// searched is the last query that has looked here.
	searched uint64
}

// readAll returns every motion, and counts the pages of their file.
func (l *lane) readAll() []Motion {
	l.file.Resize(l.buffer, len(l.motions), pages.Capacity(l.config, motionBytes))
	l.file.Read(l.buffer)
	return l.motions
}

// A Network indexes the objects of some roads, for one thread.
type Network struct {
	*pages.Buffer
	lanes  []*lane
	places []place // by ID
	pieces *rtree.Tree[fixed.Rect, *lane]
	found  answer
}

// A place is where an object's motion is kept. Its lane is nil before the first report.
type place struct {
	lane *lane
	slot int
}

// A Report is a new motion on the road of some number.
type Report struct {
	Motion
	Road int
}

// New returns a network of roads that have no negative coordinate. Its clock is at 0.
func (m Method) New(c index.Config, roads []Road) *Network {
	// Pieces keep the boxes of a diagonal road small.
	const perRoad = 16
	n := &Network{Buffer: pages.Open(c), places: make([]place, c.Objects), pieces: rtree.New(rtree.InMemory[*lane]())}
	n.found.seen = make([]uint64, c.Objects)
	for _, r := range roads {
		l := &lane{Road: r, config: c, buffer: n.Buffer}
		l.index, n.lanes = m.open(l), append(n.lanes, l)
		for i := range perRoad {
			n.pieces.Insert(around(r.Point(r.Length*float64(i)/perRoad), r.Point(r.Length*float64(i+1)/perRoad)), l)
		}
	}
	return n
}

// around returns a rectangle of whole numbers that holds two points, as far as those go.
func around(a, b geo.Point) fixed.Rect {
	whole := func(v float64) uint32 { return uint32(min(max(v, 0), math.MaxUint32-1)) }
	return fixed.Rect{Min: fixed.At(whole(min(a.X, b.X)), whole(min(a.Y, b.Y))), Max: fixed.At(whole(max(a.X, b.X))+1, whole(max(a.Y, b.Y))+1)}
}

// Update moves the clock on, and takes in reports that are not later than it.
func (n *Network) Update(now float64, reports []Report) {
	for _, l := range n.lanes {
		l.now = now
		l.index.advance()
		n.Done()
	}
	for _, r := range reports {
		if old := n.places[r.ID]; old.lane != nil {
			l, last := old.lane, len(old.lane.motions)-1
			l.index.remove(l.motions[old.slot])
			n.places[l.motions[last].ID].slot = old.slot
			l.motions[old.slot], l.motions = l.motions[last], l.motions[:last]
		}
		l := n.lanes[r.Road]
		n.places[r.ID], l.motions = place{l, len(l.motions)}, append(l.motions, r.Motion)
		l.index.insert(r.Motion)
		n.Done()
	}
}

// Search appends the objects that are on their road and in a box at some moment of
// an interval, which does not start before the clock.
func (n *Network) Search(dst []geo.ID, box geo.Box, from, to float64) []geo.ID {
	n.found.ids = dst
	n.found.number++
	rect := around(box.Min, box.Max)
	rtree.Search(n.pieces, rect, func(leaf *rtree.Node[fixed.Rect, *lane]) {
		for i, l := range leaf.Values {
			if l.searched == n.found.number || !rtree.Meets(leaf.Boxes[i], rect) {
				continue
			}
			l.searched = n.found.number
			if low, high := l.Clip(box); low <= high {
				l.index.search(query{low, high, from, to}, &n.found)
			}
		}
	})
	n.Done()
	return n.found.ids
}

// A Build is what an index holds at the start of an epoch, and what it took to make that.
type Build struct {
	// Records are copies of objects, or meetings.
	Records, Pages int
	Accesses       int64 // reads and writes
}

// Rebuild starts a new epoch now, if the method has epochs.
func (n *Network) Rebuild() (b Build) {
	reads, writes := n.Pages()
	for _, l := range n.lanes {
		if p, ok := l.index.(periodic); ok {
			p.rebuild()
			n.Done()
			records, filled := p.size()
			b.Records, b.Pages = b.Records+records, b.Pages+filled
		}
	}
	readsAfter, writesAfter := n.Pages()
	b.Accesses = readsAfter - reads + writesAfter - writes
	return b
}
