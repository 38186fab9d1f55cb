package persistent

import (
	"sort"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/pages"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// A bucket is a Snapshot Index. Versions are appended to its current block. A block is useful
// while it is current or has enough live versions, and only useful blocks have any.
//
// The blocks form the access forest. Its roots are the useful ones, in order of creation, and
// one that stops being useful becomes the last child of its left neighbour. So a parent was
// useful for all the time that its child was, and siblings retired from left to right.
type bucket struct {
	blocks []*block   // the first is empty and always useful, and the last is current
	since  []geo.Time // when each but the first became current
}

type block struct {
	versions                       []version
	live                           int
	until                          geo.Time // when it stopped being useful
	parent, left, right, lastChild *block   // only roots keep their right
	page                           pages.Page
}

func newBucket() *bucket { return &bucket{blocks: []*block{{until: forever}}} }

func (b *bucket) current() *block { return b.blocks[len(b.blocks)-1] }

// snapshots is what the buckets of a table share.
type snapshots struct {
	*pages.Buffer
	perPage int
	useful  float64 // live versions
	now     geo.Time
	alive   map[geo.ID]location
}

type location struct {
	block *block
	slot  int
}

// begin adds a version of an object that has no live one.
func (s *snapshots) begin(b *bucket, id geo.ID, pos fixed.Pos) {
	for len(b.since) == 0 || len(b.current().versions) == s.perPage {
		full := b.current()
		full.right = &block{versions: make([]version, 0, s.perPage), until: forever, left: full}
		b.blocks, b.since = append(b.blocks, full.right), append(b.since, s.now)
		s.Create(&full.right.page)
		s.review(b, full)
	}
	p := b.current()
	s.Write(&p.page)
	s.alive[id] = location{p, len(p.versions)}
	p.versions, p.live = append(p.versions, version{lifetime{s.now, forever}, id, pos}), p.live+1
}

// end closes an object's live version, if it has one.
func (s *snapshots) end(b *bucket, id geo.ID) {
	if at, ok := s.alive[id]; ok {
		delete(s.alive, id)
		s.Write(&at.block.page)
		at.block.versions[at.slot].end = s.now
		at.block.live--
		s.review(b, at.block)
	}
}

// review retires a block that is no longer useful, and copies its live versions to the current one.
func (s *snapshots) review(b *bucket, p *block) {
	if p == b.current() || p == b.blocks[0] || float64(p.live) >= s.useful {
		return
	}
	parent, right := p.left, p.right
	parent.right, right.left = right, parent
	p.until, p.parent, p.left, p.right, parent.lastChild = s.now, parent, parent.lastChild, nil, p
	s.Write(&p.page)
	s.Write(&right.page)
	if parent != b.blocks[0] {
		s.Write(&parent.page)
	}
	for i := range p.versions {
		if v := &p.versions[i]; v.end == forever {
			v.end = s.now
			s.begin(b, v.id, v.pos)
		}
	}
}

// living returns a copy of a bucket's live versions.
func (s *snapshots) living(b *bucket) (live []version) {
	for p := b.blocks[0].right; p != nil; p = p.right {
		s.Read(&p.page)
		for _, v := range p.versions {
			if v.end == forever {
				live = append(live, v)
			}
		}
	}
	return live
}

// find returns an object's version at t, or nil. It reads only blocks that were useful then:
// the one that was current, its ancestors, and some of those to their left.
func (s *snapshots) find(b *bucket, id geo.ID, t geo.Time) *version {
	for p := b.blocks[sort.Search(len(b.since), func(i int) bool { return b.since[i] > t })]; p != nil; p = p.parent {
		if v := s.findIn(p, id, t); v != nil {
			return v
		}
		if v := s.findFrom(p.left, id, t); v != nil {
			return v
		}
	}
	return nil
}

// findFrom searches a block and its left siblings, with their descendants, while they were useful at t.
func (s *snapshots) findFrom(p *block, id geo.ID, t geo.Time) *version {
	for ; p != nil && p.until > t; p = p.left {
		if v := s.findIn(p, id, t); v != nil {
			return v
		}
		if v := s.findFrom(p.lastChild, id, t); v != nil {
			return v
		}
	}
	return nil
}

func (s *snapshots) findIn(p *block, id geo.ID, t geo.Time) *version {
	if len(p.versions) > 0 {
		s.Read(&p.page)
	}
	for i := range p.versions {
		if v := &p.versions[i]; v.id == id && v.meets(t, t) {
			return v
		}
	}
	return nil
}
