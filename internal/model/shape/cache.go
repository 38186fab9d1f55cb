package shape

import (
	"container/list"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

const (
	// CacheBudget is the usual size of a [Cache] in bytes: room for most of a
	// million vertices.
	CacheBudget = 64 << 20
	// entryBytes is what an entry costs beyond its vertices and its index.
	entryBytes = 288
	// maxCollisions is how many polygons with one fingerprint are kept.
	maxCollisions = 8
)

// A Cache is an LRU cache of polygon indexes, within a budget of bytes. It is safe for
// concurrent use.
//
// A geo.Polygon is a plain value with nowhere to keep an index, and its owner may
// change it. So each index is kept beside a copy of its polygon, and is used again
// only if every vertex is still the same. That comparison runs at the speed of
// memory, about a thousandth of the cost of building.
type Cache struct {
	space  *fixed.Space
	memory atomic.Int64 // changed under mu

	mu      sync.Mutex
	budget  int64
	entries map[uint64][]*entry // by fingerprint, oldest first; the slices are never changed in place
	recency list.List           // of all entries, the last used in front
}

type entry struct {
	fingerprint uint64
	source      geo.Polygon
	index       *polygon
	bytes       int64
	place       *list.Element
}

// NewCache returns an empty cache for the polygons of one space.
func NewCache(space *fixed.Space, budget int64) *Cache { return &Cache{space: space, budget: budget} }

// Memory returns the bytes that the cache holds. It takes no lock.
func (c *Cache) Memory() int64 { return c.memory.Load() }

// Clear empties the cache. The shapes that it gave out stay valid.
func (c *Cache) Clear() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.entries = nil
	c.recency.Init()
	c.memory.Store(0)
}

// Close empties the cache and makes it keep nothing from now on.
func (c *Cache) Close() {
	c.mu.Lock()
	c.budget = 0
	c.mu.Unlock()
	c.Clear()
}

// Prepare is [PrepareUntil] through the cache.
func (c *Cache) Prepare(r geo.Region, stopped func() bool) (Shape, error) {
	s, later, err := c.Defer(r)
	if later != nil {
		return later.Prepare(stopped)
	}
	return s, err
}

// Defer checks a region, and returns its shape unless that takes building an index.
// Then it returns a Deferred instead. It keeps no reference to the region.
func (c *Cache) Defer(r geo.Region) (Shape, *Deferred, error) {
	g, isPolygon := polygonOf(r)
	if !isPolygon {
		s, err := Prepare(c.space, r)
		return s, nil, err
	}
	if index := c.find(g); index != nil {
		return index, nil, nil
	}
	if err := checkPolygon(c.space, g); err != nil {
		return nil, nil, err
	}
	return nil, &Deferred{cache: c, source: Clone(g)}, nil
}

// A Deferred is a valid polygon whose index is built when it is first needed. It is
// safe for concurrent use.
type Deferred struct {
	cache  *Cache
	source geo.Polygon
	index  atomic.Pointer[polygon]
}

// Shape returns the shape if Prepare has succeeded, and otherwise nil.
func (d *Deferred) Shape() Shape {
	if index := d.index.Load(); index != nil {
		return index
	}
	return nil
}

// Prepare builds the index, unless the cache has it by now. If it is stopped, as
// [PrepareUntil] is, it leaves nothing behind and may be called again. Concurrent
// calls each build their own, so that stopping one cannot fail another.
func (d *Deferred) Prepare(stopped func() bool) (_ Shape, err error) {
	index := d.cache.find(d.source)
	if index == nil {
		if index, err = newPolygon(d.cache.space, d.source, stopped); err != nil {
			return nil, err
		}
		d.cache.keep(d.source, index)
	}
	d.index.Store(index)
	return index, nil
}

// find returns the index of g, or nil. It compares the vertices outside the lock.
func (c *Cache) find(g geo.Polygon) *polygon {
	key := fingerprint(g)
	c.mu.Lock()
	candidates := c.entries[key]
	for _, e := range candidates {
		c.recency.MoveToFront(e.place)
	}
	c.mu.Unlock()
	samePart := func(a, b geo.Part) bool {
		return sameRing(a.Outline, b.Outline) && slices.EqualFunc(a.Holes, b.Holes, sameRing)
	}
	for _, e := range candidates {
		if slices.EqualFunc(e.source, g, samePart) {
			return e.index
		}
	}
	return nil
}

// keep adds an index, unless it alone is over the budget. Nobody may change source.
func (c *Cache) keep(source geo.Polygon, index *polygon) {
	e := &entry{fingerprint: fingerprint(source), source: source, index: index}
	e.bytes = entryBytes + sourceBytes(source) + index.Memory()
	c.mu.Lock()
	defer c.mu.Unlock()
	if e.bytes > c.budget {
		return
	}
	if others := c.entries[e.fingerprint]; len(others) == maxCollisions {
		c.evict(others[0])
	}
	for c.memory.Load()+e.bytes > c.budget {
		oldest, _ := c.recency.Back().Value.(*entry)
		c.evict(oldest)
	}
	if c.entries == nil {
		c.entries = map[uint64][]*entry{}
	}
	c.entries[e.fingerprint] = append(slices.Clip(c.entries[e.fingerprint]), e)
	e.place = c.recency.PushFront(e)
	c.memory.Add(e.bytes)
}

func (c *Cache) evict(e *entry) {
	if others := c.entries[e.fingerprint]; len(others) == 1 {
		delete(c.entries, e.fingerprint)
	} else {
		c.entries[e.fingerprint] = slices.DeleteFunc(slices.Clone(others), func(o *entry) bool { return o == e })
	}
	c.recency.Remove(e.place)
	c.memory.Add(-e.bytes)
}

// fingerprint is equal for equal polygons. It reads only a sample of the vertices.
func fingerprint(g geo.Polygon) uint64 {
	const samples, prime = 16, 0x9e3779b97f4a7c15
	hash := uint64(countVertices(g))
	for i := 0; i < len(g); i += len(g)/samples + 1 {
		outline := g[i].Outline
		for j := 0; j < len(outline); j += len(outline)/samples + 1 {
			hash = (hash ^ hash>>32 ^ math.Float64bits(outline[j].X)) * prime
			hash = (hash ^ hash>>32 ^ math.Float64bits(outline[j].Y)) * prime
		}
	}
	return hash
}

// Clone returns a copy of g that shares no memory with it.
func Clone(g geo.Polygon) geo.Polygon {
	out := slices.Clone(g)
	for i, part := range g {
		out[i] = geo.Part{Outline: slices.Clone(part.Outline)}
		for _, hole := range part.Holes {
			out[i].Holes = append(out[i].Holes, slices.Clone(hole))
		}
	}
	return out
}

func sourceBytes(g geo.Polygon) int64 {
	bytes := SliceBytes(g)
	for _, part := range g {
		bytes += SliceBytes(part.Outline) + SliceBytes(part.Holes)
		for _, hole := range part.Holes {
			bytes += SliceBytes(hole)
		}
	}
	return bytes
}
