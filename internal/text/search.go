package text

import (
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/query"
)

// fewCandidates are quicker to check one by one than to divide further.
const fewCandidates = 16

// Find returns the notes that match, ordered by time, object, text, X and Y.
func (x *Index) Find(q *Query, order query.Order) ([]Note, error) {
	var notes []Note
	s := search{Query: q, found: func(seg *segment, r *row, _ int) { notes = append(notes, seg.note(r)) }}
	if err := s.run(x.load()); err != nil {
		return nil, err
	}
	slices.SortFunc(notes, func(a, b Note) int { return compare(order, &a, &b) })
	return slices.CompactFunc(notes, func(a, b Note) bool { return compare(order, &a, &b) == 0 }), nil
}

// A search is one Query's descent through the segments.
type search struct {
	*Query
	// found is given each match and how many of the words it has.
	found func(seg *segment, r *row, matched int)
	// ranker, if not nil, steers the descent and cuts it short.
	ranker *ranker

	seg   *segment
	split splitter
	// lists is a stack with a frame for each level of the descent. A frame has,
	// for each word, its candidates in that subtree.
	lists [][]uint32
}

// A subtree is a node of a segment's tree and the rows lo to hi-1 below it.
type subtree struct {
	node, lo, hi int
	lists        [][]uint32
	// nearness is the most that the ranker gives for a place and time in it.
	nearness float64
}

func (s *search) run(segments []*segment) error {
	const depth = 16 // of the largest segment's tree
	s.lists = make([][]uint32, 0, (2*depth+1)*len(s.Words))
	// The newest first, where a ranking by recency finds its best.
	for _, s.seg = range slices.Backward(segments) {
		s.lists = s.lists[:0]
		for _, w := range s.Words {
			s.lists = append(s.lists, s.seg.candidates(w))
		}
		s.descend(subtree{node: 1, hi: len(s.seg.rows), lists: s.lists, nearness: 1}, s.Filter.Area)
		if s.Filter.Stopped() {
			return query.ErrStopped
		}
	}
	return nil
}

// descend searches t. area is nil once the subtree is known to be inside it.
func (s *search) descend(t subtree, area query.Area) {
	present, candidates := 0, 0
	for _, list := range t.lists {
		present += min(len(list), 1)
		candidates += len(list)
	}
	b := &s.seg.tree[t.node]
	if present < s.needed() || b.to < s.From || b.from > s.To ||
		s.ranker != nil && s.ranker.excludes(s.relevance(present, 0)*t.nearness) {
		return
	}
	if area != nil {
		switch area.Relate(b.rect) {
		case query.Outside:
			return
		case query.Inside:
			area = nil
		case query.Crossing:
		}
	}
	if t.hi-t.lo <= leafSize || len(t.lists) > 0 && candidates <= fewCandidates {
		s.scan(t, area)
		return
	}
	top := len(s.lists)
	first, second := s.halve(t)
	s.descend(first, area)
	s.descend(second, area)
	s.lists = s.lists[:top]
}

// halve returns the children of t, the more promising first.
func (s *search) halve(t subtree) (first, second subtree) {
	middle, n := t.lo+(t.hi-t.lo)/2, len(t.lists)
	s.lists = append(append(s.lists, t.lists...), t.lists...)
	frames := s.lists[len(s.lists)-2*n:]
	first = subtree{node: 2 * t.node, lo: t.lo, hi: middle, lists: frames[:n]}
	second = subtree{node: 2*t.node + 1, lo: middle, hi: t.hi, lists: frames[n:]}
	for w, list := range t.lists {
		i, _ := slices.BinarySearch(list, uint32(middle))
		first.lists[w], second.lists[w] = list[:i], list[i:]
	}
	if s.ranker != nil {
		first.nearness, second.nearness = s.ranker.most(&s.seg.tree[first.node]), s.ranker.most(&s.seg.tree[second.node])
	}
	if second.nearness > first.nearness {
		return second, first
	}
	return first, second
}

// scan checks each candidate of t. It uses up t's lists.
func (s *search) scan(t subtree, area query.Area) {
	if len(t.lists) == 0 {
		for i := t.lo; i < t.hi; i++ {
			s.check(i, nil, area)
		}
		return
	}
	var buffer [MaxWords]uint8
	for {
		i, words := t.hi, buffer[:0]
		for w, list := range t.lists {
			if len(list) > 0 && int(list[0]) < i {
				i, words = int(list[0]), words[:0]
			}
			if len(list) > 0 && int(list[0]) == i {
				words = append(words, uint8(w))
			}
		}
		if i == t.hi {
			return
		}
		for _, w := range words {
			t.lists[w] = t.lists[w][1:]
		}
		if len(words) >= s.needed() {
			s.check(i, words, area)
		}
	}
}

// check passes note i on if it matches. It is a candidate for the given words.
func (s *search) check(i int, words []uint8, area query.Area) {
	r := &s.seg.rows[i]
	if r.time < s.From || r.time > s.To || area != nil && !area.Contains(r.pos) || s.seg.isErased(i) || !s.keeps(r.id) {
		return
	}
	matched := 0
	for _, w := range words {
		if run := s.Words[w].run; run == nil || s.split.hasRun(s.seg.text(r), run) {
			matched++
		}
	}
	if matched >= s.needed() {
		s.found(s.seg, r, matched)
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
