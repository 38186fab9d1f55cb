package text

import (
	"math/bits"
	"slices"
	"sync"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

const (
	// The descent stops and scans at fewCandidates, or for a ranking at fewRanked. A
	// ranking gains more by dividing, since it reads all that are in the window.
	fewCandidates, fewRanked = 512, 32
	// checkedTogether is the prefetch batch: how many candidates' cache misses overlap.
	checkedTogether = 64
)

// A search is one Query's descent through the subindexes.
type search struct {
	*Query
	// found is given the row of each match and how many of the words it has.
	found func(sub *subindex, row, matched int)
	// ranker, if not nil, steers the descent and cuts it short.
	ranker *ranker
	sub    *subindex
	window window // of sub
	// unchecked counts the candidates since the filter was last asked whether to stop.
	unchecked int
	stopped   bool

	// lists is a stack with a frame for each level of the descent. A frame has,
	// for each word, its candidates in that subtree.
	lists     [][]posting
	pending   []candidate // of sub
	addresses []uintptr
	split     splitter
}

var searches = sync.Pool{New: func() any { return new(search) }}

// A subtree is a node of a subindex's tree and the rows lo to hi-1 below it.
type subtree struct {
	node, lo, hi int
	// area is nil once the subtree is known to be inside it.
	area query.Area
	// nearness is an upper bound on the ranker's factors for a place and time in it.
	nearness float64
}

// A candidate is a row, and a bit for each word that lists it.
type candidate struct {
	row   int
	words uint64
}

func (x *Index) search(q *Query, r *ranker, found func(*subindex, int, int)) error {
	s, _ := searches.Get().(*search)
	s.Query, s.ranker, s.found, s.unchecked, s.stopped = q, r, found, 0, false
	err := s.run(x.load())
	clear(s.lists[:cap(s.lists)])
	s.Query, s.ranker, s.found, s.sub = nil, nil, nil, nil
	searches.Put(s)
	return err
}

func (s *search) run(subindexes []*subindex) error {
	s.prefetchTerms(subindexes)
	wanted := fixed.Rect{Max: fixed.Nowhere}
	if s.Filter.Area != nil {
		cover, _ := s.Filter.Area.Cover()
		if len(cover) == 0 {
			return nil
		}
		wanted = fixed.Hull(cover)
	}
	// The newest first, where a ranking by recency finds its best.
	for _, s.sub = range slices.Backward(subindexes) {
		if root := (subtree{node: 1, hi: len(s.sub.rows), area: s.Filter.Area}); s.admits(&root) {
			all := &s.sub.tree[1]
			s.lists, s.window = s.lists[:0], window{all.quantize(wanted.Min, s.From), all.quantize(wanted.Max, s.To)}
			for _, w := range s.Words {
				s.lists = append(s.lists, s.sub.terms.candidates(w))
			}
			s.descend(root, s.lists)
			s.flush()
		}
		if s.Filter.Stopped() {
			return query.ErrStopped
		}
	}
	return nil
}

// prefetchTerms starts loading the words' slots in all subindexes of the interval,
// and then what those point to.
func (s *search) prefetchTerms(subindexes []*subindex) {
	prefetch := func(add func(*dictionary, *slot)) {
		s.addresses = s.addresses[:0]
		for _, sub := range subindexes {
			for i := 0; i < len(s.Words) && sub.tree[1].to >= s.From && sub.tree[1].from <= s.To; i++ {
				add(&sub.terms, &sub.terms.slots[sub.terms.home(s.Words[i].terms[0].hash)])
			}
		}
		simd.Prefetch(s.addresses)
	}
	prefetch(func(_ *dictionary, home *slot) { s.addresses = append(s.addresses, offheap.Address(home)) })
	prefetch(func(d *dictionary, home *slot) {
		if home.to != 0 {
			s.addresses = append(s.addresses, offheap.Address(&d.texts[home.from]), offheap.Address(&d.postings[(home.start+home.end)/2]))
		}
	})
}

// admits reports whether t may hold a note of the interval and the area, and fills
// in what is known of it.
func (s *search) admits(t *subtree) bool {
	b := &s.sub.tree[t.node]
	if b.to < s.From || b.from > s.To {
		return false
	}
	if t.area != nil {
		switch t.area.Relate(b.rect) {
		case query.Outside:
			return false
		case query.Inside:
			t.area = nil
		case query.Crossing:
		}
	}
	if s.ranker != nil {
		t.nearness = s.ranker.most(b)
	}
	return true
}

// descend searches an admitted subtree, given exactly its part of each word's list.
func (s *search) descend(t subtree, lists [][]posting) {
	present, candidates := s.estimate(t, lists)
	if s.stopped || present < s.needed() || s.ranker != nil && s.ranker.excludes(s.relevance(present, 0)*t.nearness) {
		return
	}
	b := &s.sub.tree[t.node]
	whole := t.area == nil && s.From <= b.from && b.to <= s.To
	if t.isLeaf() || candidates <= fewRanked || s.ranker == nil && (whole || len(lists) > 0 && candidates <= fewCandidates) {
		s.scan(t, lists)
		return
	}
	children, n := s.fork(t)
	for _, child := range children[:n] {
		top := len(s.lists)
		for _, list := range lists {
			s.lists = append(s.lists, within(list, t, child))
		}
		s.descend(child, s.lists[top:])
		s.lists = s.lists[:top]
	}
}

// estimate returns how many words have a candidate, and at most how many notes match.
func (s *search) estimate(t subtree, lists [][]posting) (present, candidates int) {
	sum, least := 0, t.hi-t.lo
	for _, list := range lists {
		present, sum, least = present+min(len(list), 1), sum+len(list), min(least, len(list))
	}
	if s.needed() == len(lists) {
		return present, least
	}
	return present, sum
}

func (t subtree) isLeaf() bool { return t.hi-t.lo <= leafSize }

// fork descends from t to the first leaf or node with two admitted children, and
// returns the admitted subtrees there, the more promising first. It reads no posting
// list.
func (s *search) fork(t subtree) (children [2]subtree, n int) {
	for {
		// The grandchildren are two cache lines, and one of them is read next.
		if next := 4 * t.node; next < len(s.sub.tree) {
			simd.Prefetch([]uintptr{offheap.Address(&s.sub.tree[next]), offheap.Address(&s.sub.tree[next+2])})
		}
		middle := t.lo + (t.hi-t.lo)/2
		n = 0
		for _, child := range [...]subtree{{2 * t.node, t.lo, middle, t.area, 0}, {2*t.node + 1, middle, t.hi, t.area, 0}} {
			if s.admits(&child) {
				children[n] = child
				n++
			}
		}
		if n == 2 && children[1].nearness > children[0].nearness {
			children[0], children[1] = children[1], children[0]
		}
		if t = children[0]; n != 1 || t.isLeaf() {
			return children, n
		}
	}
}

// within cuts a list of the outer subtree down to the inner one.
func within(list []posting, outer, inner subtree) []posting {
	if inner.lo > outer.lo {
		list = list[seek(list, outer.lo, outer.hi, inner.lo):]
	}
	if inner.hi < outer.hi {
		list = list[:seek(list, inner.lo, outer.hi, inner.hi)]
	}
	return list
}

// seek returns how many of a list's rows, which are from lo to hi-1, are before the
// given one. It gallops from where an even spread would put that, which misses the
// cache less often than bisecting.
func seek(list []posting, lo, hi, row int) int {
	guess := int(int64(len(list)) * int64(row-lo) / int64(hi-lo))
	from, to := guess, guess
	for stride := 8; from > 0 && list[from-1].row() >= row; stride *= 4 {
		from, to = max(from-stride, 0), from
	}
	for stride := 8; to < len(list) && list[to].row() < row; stride *= 4 {
		from, to = to, min(to+stride, len(list))
	}
	i, _ := slices.BinarySearch(list[from:to], firstOf(row))
	return from + i
}

// scan offers each candidate of t. It uses up the lists.
func (s *search) scan(t subtree, lists [][]posting) {
	switch {
	case len(lists) == 0:
		for row := t.lo; row < t.hi && !s.stopped; row++ {
			s.offer(candidate{row: row})
		}
	case s.needed() > 1:
		s.intersect(t, lists)
	default:
		s.unite(t, lists)
	}
	if s.ranker != nil {
		s.flush() // What it finds prunes the next subtree.
	}
}

// intersect looks for each row of the shortest list in the others.
func (s *search) intersect(t subtree, lists [][]posting) {
	shortest, lo := slices.MinFunc(lists, func(a, b []posting) int { return len(a) - len(b) }), t.lo
	for shortest = s.window.skip(shortest); len(shortest) > 0 && !s.stopped; shortest = s.window.skip(shortest[1:]) {
		p, inAll := shortest[0], true
		for w, list := range lists {
			list = list[seek(list, lo, t.hi, p.row()):]
			lists[w], inAll = list, inAll && len(list) > 0 && list[0] == p
		}
		if lo = p.row(); inAll {
			s.offer(candidate{p.row(), 1<<len(lists) - 1})
		}
	}
}

func (s *search) unite(t subtree, lists [][]posting) {
	for w := range lists {
		lists[w] = s.window.skip(lists[w])
	}
	for !s.stopped {
		next, words := firstOf(t.hi), uint64(0)
		for _, list := range lists {
			if len(list) > 0 {
				next = min(next, list[0])
			}
		}
		for w, list := range lists {
			if len(list) > 0 && list[0] == next {
				lists[w], words = s.window.skip(list[1:]), words|1<<w
			}
		}
		if words == 0 {
			return
		}
		s.offer(candidate{next.row(), words})
	}
}

func (s *search) offer(c candidate) {
	if s.pending = append(s.pending, c); len(s.pending) == checkedTogether {
		s.flush()
	}
}

// flush checks the pending candidates.
func (s *search) flush() {
	s.addresses = s.addresses[:0]
	for _, c := range s.pending {
		s.addresses = append(s.addresses, offheap.Address(&s.sub.rows[c.row]))
	}
	simd.Prefetch(s.addresses)
	for _, c := range s.pending {
		s.check(c)
	}
	if s.unchecked += len(s.pending); s.unchecked >= query.PollEvery {
		s.unchecked, s.stopped = 0, s.Filter.Stopped()
	}
	s.pending = s.pending[:0]
}

// check passes a candidate on if it matches.
func (s *search) check(c candidate) {
	r := &s.sub.rows[c.row]
	if r.time < s.From || r.time > s.To || !s.Filter.Holds(r.pos) || s.sub.hasTombstone(c.row) || !s.keeps(r.id) {
		return
	}
	matched := 0
	for words := c.words; words != 0; words &= words - 1 {
		if run := s.Words[bits.TrailingZeros64(words)].run; run == nil || s.split.hasRun(s.sub.text(r), run) {
			matched++
		}
	}
	if matched >= s.needed() && (s.Where == nil || s.Where(r.id, r.time)) {
		s.found(s.sub, c.row, matched)
	}
}

func (s *search) keeps(id geo.ID) bool {
	if s.Filter.IDs != nil {
		if _, listed := slices.BinarySearch(s.Filter.IDs, id); !listed {
			return false
		}
	}
	return s.Filter.Keeps(id)
}
