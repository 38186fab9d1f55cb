package history

// Merging is size-tiered compaction over a trie of key ranges, as in an LSM-trie.
//
// A segment pays for an object's ID, chunk header and index entries once, so it is small
// only if it has many rows of each object. When there are too many objects for that, a
// merge gathers them: it takes a longer time than fits in one segment, and cuts it by key.
//
//	keys  +--+--+--+--+        +-----------+
//	  ^   |  |  |  |  |        +-----------+
//	  |   |  |  |  |  |   =>   +-----------+
//	  |   |  |  |  |  |        +-----------+
//	      +--+--+--+--+        +-----------+
//	      arrival ->
//
// A query by place visits every key range, so a merge cuts as few as it can, and none
// once objects have enough rows.
//
//  1. For each key, the segments that cover it are listed in arrival order.
//  2. A merge in a key range takes segments that lie within it, and that are neighbours
//     among all those that overlap it. Its outputs take the place of the last, which keeps 1.
//  3. The last generation of a merge covers its whole range, so every sealing of those keys
//     that is still to come has a greater Sequence. Salvage orders segments by that.
//  4. In the background a merge at least triples the arrivals that a row's segment spans. So
//     a row is rewritten at most log3 of (its final segment's span over a sealing's) times.

import (
	"cmp"
	"iter"
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/pastis/segment"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
)

const (
	// A size-tiered merge takes at least this many generations, none with more than a third
	// of the rows.
	leastMerged = 4
	// mostMerged bounds the generations of one merge, and so the work of planning.
	mostMerged = 256
	// This many of the newest generations are left unmerged, since most queries are about
	// them, unless they are smaller than sealing would have made them.
	youngGenerations = 16
	// A generation with fewer rows for each object is sparse, and worth gathering.
	denseRows = 9
	// A run or a segment with this many range tombstones is rewritten in the background, as
	// each Forget copies them all.
	mostRangeTombstones = 4096
)

// A generation is the segments within a key range that one sealing or one merge made.
type generation struct {
	segments []source
	size
	objects int
	share   float64 // of the range's keys that they cover
	young   bool
}

// A size is what decides whether some segments can be merged.
type size struct {
	rows, chunks int
	longestTrack int // at most
	arrival      track.Span
}

func sizeOf(s *source) size {
	return size{s.reader.Len(), s.segment().Chunks(), s.segment().LongestTrack, s.arrival}
}

func (g *generation) add(s *source, within track.Part) {
	own := sizeOf(s)
	g.segments, g.objects = append(g.segments, *s), g.objects+s.segment().Objects
	g.size = size{g.rows + own.rows, g.chunks + own.chunks, max(g.longestTrack, own.longestTrack), g.arrival.Union(own.arrival)}
	g.share += s.segment().Part.Share() / within.Share()
}

func (g *generation) isSparse() bool { return g.rows < denseRows*g.objects }

// A stretch is neighbouring generations of a key range, oldest first.
type stretch struct {
	part        track.Part
	generations []generation
}

// stretches returns the longest stretches of usable segments in each key range that has a
// segment of its own, the widest ranges first.
func stretches(segments []source, usable func(*source) bool) (all []stretch) {
	parts := make([]track.Part, len(segments))
	for i := range segments {
		parts[i] = segments[i].segment().Part
	}
	distinct := slices.SortedFunc(slices.Values(parts), func(p, q track.Part) int {
		return cmp.Or(cmp.Compare(p.Bits, q.Bits), cmp.Compare(p.Number, q.Number))
	})
	for _, part := range slices.Compact(distinct) {
		var found []generation // the newest first
		end := func() {
			if slices.Reverse(found); len(found) > 1 {
				all = append(all, stretch{part, found})
			}
			found = nil
		}
		age, sequence := 0, [2]uint64{}
		for i := range slices.Backward(segments) {
			if !part.Overlaps(parts[i]) {
				continue
			}
			s := &segments[i]
			// Salvage may leave segments with one Sequence and the same keys.
			isNext := s.segment().Sequence != sequence || len(found) == 0 || found[len(found)-1].share >= 1
			if sequence = s.segment().Sequence; isNext {
				age++
			}
			if !part.Covers(parts[i]) || !usable(s) {
				end()
				continue
			} else if isNext {
				found = append(found, generation{size: size{arrival: track.NoTime}, young: age <= youngGenerations})
			}
			found[len(found)-1].add(s, part)
		}
		end()
	}
	return all
}

// A job is a merge that has been planned. Its chunks are an estimate of the outputs'.
type job struct {
	stretch
	size
	// densest is the most rows that a generation would have if it covered the range.
	densest int
}

// rewriteOf returns the job that rewrites one segment.
func rewriteOf(s *source) *job {
	part := s.segment().Part
	return &job{stretch: stretch{part, []generation{{segments: []source{*s}}}}, size: sizeOf(s)}
}

// inputs returns the job's segments in the order of the list.
func (j *job) inputs() (inputs []source) {
	for _, g := range j.generations {
		for _, s := range slices.Backward(g.segments) {
			inputs = append(inputs, s)
		}
	}
	return inputs
}

func (j *job) last() *generation { return &j.generations[len(j.generations)-1] }

// isWhole reports whether the job merges something, and ends as rule 3 demands.
func (j *job) isWhole() bool { return len(j.generations) > 1 && j.last().share >= 1 }

func (j *job) isTiered() bool {
	return j.isWhole() && len(j.generations) >= leastMerged && 3*j.densest <= j.rows
}

// An effort is how much merging a caller asks for.
type effort uint8

const (
	quick    effort = iota // only the merges that fit in memory
	steady                 // in the background
	thorough               // whatever makes history smaller, and all forgotten rows go
)

// A planner picks merges.
type planner struct {
	core   *Core
	effort effort
	// arrivals is how far apart the rows of a merge may have arrived.
	arrivals geo.Time
	// lastSealing is the greatest Sequence that a merge may take.
	lastSealing uint64
	// These have the serials of segments that are not merged. Damage is reported by the queries
	// that meet it. An uneven one was in a merge whose keys were too crowded for an output to fit.
	damaged, uneven map[uint64]bool
	// fruitless has the first and last serials of stretches whose objects do not recur.
	fruitless map[[2]uint64]bool
}

func (c *Core) planner(e effort) *planner {
	return &planner{
		core: c, effort: e, arrivals: c.arrivalSpan(), lastSealing: math.MaxUint64,
		damaged: map[uint64]bool{}, uneven: map[uint64]bool{}, fruitless: map[[2]uint64]bool{},
	}
}

// usable reports whether a segment may be merged with others.
func (p *planner) usable(s *source) bool {
	return !p.damaged[s.serial] && !p.uneven[s.serial] && s.segment().Sequence[1] <= p.lastSealing
}

// next returns a merge that is due, or nil.
func (p *planner) next(segments []source) *job {
	all := stretches(segments, p.usable)
	for _, find := range []func(stretch) *job{p.gathering, p.tiered, p.remainder} {
		for _, s := range all {
			if j := find(s); j != nil {
				return j
			}
		}
	}
	for i := range segments {
		s := &segments[i]
		if n := len(s.tombstones); !p.damaged[s.serial] && (n >= mostRangeTombstones || n > 0 && p.effort == thorough) {
			return rewriteOf(s)
		}
	}
	return nil
}

// jobs yields ever longer jobs from a generation on, as long as the limits allow them.
func (p *planner) jobs(s stretch, start int) iter.Seq[job] {
	return func(yield func(job) bool) {
		c, j := p.core, job{size: size{arrival: track.NoTime}}
		for end := start; end < min(len(s.generations), start+mostMerged); end++ {
			g := &s.generations[end]
			j.stretch, j.densest = stretch{s.part, s.generations[start : end+1]}, max(j.densest, int(float64(g.rows)/g.share))
			j.size = size{j.rows + g.rows, j.chunks + g.chunks, j.longestTrack + g.longestTrack, j.arrival.Union(g.arrival)}
			switch {
			case length(j.arrival) > p.arrivals:
			case g.young && p.effort != thorough && j.rows > c.limits.leastSeal:
			case !c.rewriter.fitsInMemory(j.size) && (p.effort == quick || !c.rewriter.fitsInParts(j.size)):
			case yield(j):
				continue
			}
			return
		}
	}
}

// longest returns the first job of a stretch that is wanted and makes one segment, grown
// as far as it can be. Only gathering is worth more than MaxRows, which are slow to rewrite.
func (p *planner) longest(s stretch, wanted func(*job) bool) *job {
	for start := range s.generations {
		var best job
		for j := range p.jobs(s, start) {
			if j.rows > segment.MaxRows || p.core.rewriter.splitBits(&j) > 0 {
				break
			} else if wanted(&j) {
				best = j
			}
		}
		if best.rows > 0 {
			return &best
		}
	}
	return nil
}

// tiered returns a merge that leaves fewer segments.
func (p *planner) tiered(s stretch) *job { return p.longest(s, (*job).isTiered) }

// gathering returns a merge of sparse generations that leaves fewer chunks.
func (p *planner) gathering(s stretch) *job {
	for start := 0; start < len(s.generations); start++ {
		if !s.generations[start].isSparse() {
			continue
		}
		j, sampled := p.gather(s, start)
		if j != nil {
			return j
		}
		start += sampled / 2
	}
	return nil
}

// remainder returns a merge of sparse generations with the dense one before them.
func (p *planner) remainder(s stretch) *job {
	for start := 0; p.effort == thorough && start+1 < len(s.generations); start++ {
		if !s.generations[start].isSparse() && s.generations[start+1].isSparse() {
			if j, _ := p.gather(s, start); j != nil {
				return j
			}
		}
	}
	return nil
}

// gather returns the job from a generation on that a sample shows to be worth its cost, or
// nil and the number of generations in which it found none.
func (p *planner) gather(s stretch, start int) (best *job, sampled int) {
	eligible := (*job).isTiered
	if p.effort == thorough {
		eligible = (*job).isWhole
	}
	var whole job
	for j := range p.jobs(s, start) {
		if eligible(&j) {
			whole = j
		}
	}
	if whole.rows == 0 {
		return nil, 0
	}
	key := [2]uint64{whole.generations[0].segments[0].serial, whole.last().segments[0].serial}
	if p.fruitless[key] {
		return nil, len(whole.generations)
	}
	sample := newMergeSample(whole.stretch)
	for j := range p.jobs(stretch{s.part, whole.generations}, 0) {
		sample.add(j.last())
		if !eligible(&j) || !sample.isWorthMerging(p.effort) {
			continue
		}
		j.chunks = sample.scale(j.chunks)
		// A short rest is taken too, or it would be left sparse.
		if best = &j; sample.isDense() && whole.rows-j.rows >= j.rows*7/8 {
			break
		}
	}
	if best == nil {
		if len(p.fruitless) >= mostFruitless {
			clear(p.fruitless)
		}
		p.fruitless[key] = true
	}
	return best, len(whole.generations)
}

// mostFruitless bounds the planner's memory of samples. Losing it only costs new ones.
const mostFruitless = 4096
