package zone

import (
	"math"
	"math/bits"
	"slices"

	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/shape"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

// A Kind says what a step did to a zone.
type Kind uint8

// The kinds, in the order in which one step's changes are listed.
const (
	Exit  Kind = iota // from inside to outside
	Cross             // from outside to outside, through the zone
	Enter             // from outside to inside
)

// A Change is what one step of a batch did to one zone.
type Change struct {
	Zone uint32
	Step uint16
	Kind Kind
}

// Batch is the most steps in one call of [Index.Changes]: enough to fill its pipeline,
// and few enough that what was prefetched stays in the cache.
const Batch = 256

// groupSteps is the prefetch batch: about as many cache misses as a core can have in
// flight.
const groupSteps = 8

const cacheLine = 64

// A Probe is the scratch memory of one goroutine. The zero value is ready.
type Probe struct {
	// Labels, if the caller is going to read them, are prefetched with their zones.
	Labels []string

	spans     [Batch]span
	lookups   [3][groupSteps]lookup // of the groups in the pipeline
	runs      [groupSteps]simd.Run
	addresses []uintptr
	changes   []Change
	zones     []uint32
}

// A span is the Rect between the ends of a step.
type span struct {
	fixed.Rect
	// plain is set if the object travels, and not so far that the arithmetic of an
	// inlineShape overflows.
	plain bool
}

// A lookup is the state of one step in the pipeline of one level.
type lookup struct {
	key          cellKey
	start, count uint32 // of the cell
	step         uint16
}

// Changes returns what at most [Batch] steps did, in their order. The result is
// valid until p is used again.
//
// It is a software pipeline with group prefetching: steps pass through the stages in
// small groups, and each stage prefetches for the next. The stages are branch-free
// where they can be, since no branch on the data is predictable.
func (x *Index) Changes(p *Probe, steps []fixed.Step) []Change {
	for i := range steps {
		p.spans[i].set(&steps[i])
	}
	p.changes = p.changes[:0]
	for _, l := range x.levels {
		var located, fetched []lookup
		for cycle := range (len(steps)+groupSteps-1)/groupSteps + 2 {
			first, known := cycle*groupSteps, len(p.changes)
			next := x.locate(p, l, steps[:min(first+groupSteps, len(steps))], first, p.lookups[cycle%3][:0])
			located = p.fetch(l, located)
			p.prefilter(l, fetched)
			x.prefetchInline(p, p.changes[known:])
			located, fetched = next, located
		}
	}
	changes := x.refine(p, steps)
	order(changes)
	return changes
}

func (p *span) set(s *fixed.Step) {
	from, to, plain := s.From, s.To, !s.Jump
	if from == fixed.Nowhere {
		from, plain = to, false
	} else if to == fixed.Nowhere {
		to, plain = from, false
	}
	p.Rect = fixed.Rect{Min: from, Max: from}.Union(fixed.Rect{Min: to, Max: to})
	p.plain = plain && longerSide(p.Rect) < maxSide
}

// locate appends the lookup of each step from first on. A step that fits no cell
// bypasses the pipeline, and its candidates are listed at once.
func (x *Index) locate(p *Probe, l *level, steps []fixed.Step, first int, lookups []lookup) []lookup {
	addresses := p.addresses[:0]
	for i := first; i < len(steps); i++ {
		s, r := &steps[i], p.spans[i].Rect
		switch side := longerSide(r); {
		case s.From == s.To:
		case side < maxSide && !overlap(r, l.bounds):
		case side < maxSide && l.fits(r):
			key := l.keyAt(r)
			lookups = append(lookups, lookup{key: key, step: uint16(i)})
			addresses = append(addresses, offheap.Address(&l.cells[l.home(key)]))
		default:
			p.zones = x.appendAlong(p.zones[:0], l, s)
			slices.Sort(p.zones)
			for _, n := range slices.Compact(p.zones) {
				p.changes = append(p.changes, Change{Zone: n, Step: uint16(i)})
			}
		}
	}
	p.prefetch(addresses)
	return lookups
}

func overlap(a, b fixed.Rect) bool { return gaps(a.Min, b.Max)|gaps(b.Min, a.Max) >= 0 }

// gaps is negative if lo is east or north of hi.
func gaps(lo, hi fixed.Pos) int64 {
	return (int64(uint32(hi)) - int64(uint32(lo))) | (int64(hi>>32) - int64(lo>>32))
}

func (p *Probe) prefetch(addresses []uintptr) {
	simd.Prefetch(addresses)
	p.addresses = addresses
}

// fetch reads the cells, and drops the lookups whose cell is empty.
func (p *Probe) fetch(l *level, lookups []lookup) []lookup {
	kept := 0
	for _, u := range lookups {
		c := l.find(u.key)
		lookups[kept] = lookup{u.key, c.start, c.count, u.step}
		kept += int(min(c.count, 1))
	}
	const lines = 16 // of a cell; the processor finds any more by itself
	runs := p.runs[:kept]
	for i, u := range lookups[:kept] {
		start := offheap.Address(&l.blocks[u.start])
		size := start%cacheLine + uintptr(u.count+lanes-1)/lanes*blockSize
		runs[i] = simd.Run{Start: start - start%cacheLine, Size: int(min(size, lines*cacheLine))}
	}
	simd.PrefetchRuns(runs)
	return lookups[:kept]
}

// prefilter lists as candidates the zones whose edge a step may have met.
func (p *Probe) prefilter(l *level, lookups []lookup) {
	changes := p.changes
	for _, u := range lookups {
		s := &p.spans[u.step%Batch]
		var appears uint64 // or vanishes, which matters deep inside a zone too
		if !s.plain {
			appears = highBits
		}
		q := l.tickRectsOf(u.key, s.Rect).comparand()
		for blocks := l.blocks[u.start:][:(u.count+lanes-1)/lanes]; len(blocks) > 0; {
			// One word takes the lanes of eight blocks, to be walked in one loop.
			group := blocks[:min(len(blocks), 8)]
			for found := touched(group, q, appears); found != 0; found &= found - 1 {
				bit := bits.TrailingZeros64(found)
				changes = append(changes, Change{Zone: group[bit%8].zones[bit/8%lanes], Step: u.step})
			}
			blocks = blocks[len(group):]
		}
	}
	p.changes = changes
}

func (x *Index) prefetchInline(p *Probe, changes []Change) {
	addresses := p.addresses[:0]
	for _, c := range changes {
		addresses = append(addresses, offheap.Address(&x.zones[c.Zone]))
		if int(c.Zone) < len(p.Labels) {
			addresses = append(addresses, offheap.Address(&p.Labels[c.Zone]))
		}
	}
	p.prefetch(addresses)
}

// prefetchRings starts loading the vertices of the group of candidates from first on.
func (x *Index) prefetchRings(p *Probe, first int) {
	addresses := p.addresses[:0]
	for _, c := range p.changes[min(first, len(p.changes)):min(first+groupSteps, len(p.changes))] {
		if z := &x.zones[c.Zone]; z.form == ring {
			first, last := offheap.Address(&x.vertices[z.start]), offheap.Address(&x.vertices[z.start+uint32(z.count)-1])
			addresses = append(addresses, first, (first+last)/2, last)
		}
	}
	p.prefetch(addresses)
}

// appendAlong appends at least the zones of l that a long step meets, by cutting
// it into pieces that each fit a cell.
func (x *Index) appendAlong(dst []uint32, l *level, s *fixed.Step) []uint32 {
	if s.Jump {
		dst = x.appendMeeting(dst, l, fixed.Rect{Min: s.From, Max: s.From})
		return x.appendMeeting(dst, l, fixed.Rect{Min: s.To, Max: s.To})
	}
	const rounding = 4 // steps by which a piece's window may grow
	line := shape.Step(x.space, s.From, s.To)
	dx, dy := line.To.X-line.From.X, line.To.Y-line.From.Y
	pieces := max(math.Ceil(max(math.Abs(dx), math.Abs(dy))/float64(l.span()-rounding)), 1)
	if x.scanIsQuicker(uint64(pieces)) {
		pieces = 1
	}
	var buffer [2]fixed.Rect
	for i, a := 1.0, line.From; i <= pieces; i++ {
		b := shape.XY{X: line.From.X + dx*i/pieces, Y: line.From.Y + dy*i/pieces}
		for _, r := range x.space.AppendWindow(buffer[:0], min(a.X, b.X)-1, min(a.Y, b.Y)-1, max(a.X, b.X)+1, max(a.Y, b.Y)+1) {
			dst = x.appendMeeting(dst, l, r)
		}
		a = b
	}
	return dst
}

// none is the kind of a candidate that is no change.
const none = Enter + 1

var kinds = [unsure]Kind{
	0: none, meets: Cross,
	startsIn: Exit, startsIn | meets: Exit,
	endsIn: Enter, endsIn | meets: Enter,
	startsIn | endsIn: none, startsIn | endsIn | meets: none,
}

// refine keeps the candidates that are changes, and gives them their kinds.
func (x *Index) refine(p *Probe, steps []fixed.Step) []Change {
	kept := 0
	for i, c := range p.changes {
		if i%groupSteps == 0 && len(x.vertices) > 0 {
			x.prefetchRings(p, i+groupSteps)
		}
		s, span, z := &steps[c.Step], &p.spans[c.Step%Batch], &x.zones[c.Zone]
		pass := unsure
		switch {
		case !span.plain:
		case z.form == box:
			pass = z.holds(s.From, startsIn) | z.holds(s.To, endsIn)
			if pass|when(!overlap(z.rect, span.Rect), startsIn) == 0 {
				pass = when(z.throughBox(s.From, s.To), meets)
			}
		case z.form == ellipse:
			pass = z.passEllipse(s.From, s.To)
		case !overlap(z.rect, span.Rect):
			pass = 0
		case z.form == ring:
			pass = passRing(x.vertices[z.start:][:z.count], s.From, s.To)
		}
		if pass >= unsure {
			pass = x.passShape(c.Zone, s)
		}
		c.Kind = kinds[pass%unsure]
		p.changes[kept] = c
		kept += int(when(c.Kind != none, 1))
	}
	return p.changes[:kept]
}

func (x *Index) passShape(n uint32, s *fixed.Step) passage {
	pass := when(x.contains(n, s.From), startsIn) | when(x.contains(n, s.To), endsIn)
	if pass != 0 || s.Jump || s.From == fixed.Nowhere || s.To == fixed.Nowhere {
		return pass
	}
	return when(shape.Meets(x.entries[n].shape, shape.Step(x.space, s.From, s.To)), meets)
}

// order sorts changes by step and then by kind. It is an insertion sort, since those
// of one level are in step order already, and falls back on a full sort if many move.
func order(changes []Change) {
	rank := func(c Change) int { return int(c.Step)<<8 | int(c.Kind) }
	for i, budget := 1, 8*len(changes); i < len(changes); i++ {
		c, j := changes[i], i
		for ; j > 0 && rank(changes[j-1]) > rank(c); j-- {
			changes[j] = changes[j-1]
		}
		changes[j] = c
		if budget -= i - j; budget < 0 {
			slices.SortFunc(changes, func(a, b Change) int { return rank(a) - rank(b) })
			return
		}
	}
}
