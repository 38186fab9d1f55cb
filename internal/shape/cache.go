package shape

import (
	"math"
	"slices"
	"sync"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/fixed"
)

// A geo.Polygon is a plain value with nowhere to keep an index, and its owner may
// change it. So indexes are kept here, each beside a copy of its polygon, and one
// is used again only if every vertex is still the same. That comparison runs at
// the speed of memory, about a thousandth of the cost of building.
var prepared cache

const (
	// A generation ends when it has this many vertices or is this old. An index
	// that goes unused for a whole generation is dropped.
	generationVertices = 1 << 20
	generationAge      = time.Minute
	// entryVertices is what an entry costs beyond its vertices.
	entryVertices = 8
	// lookalikes is how many polygons with one fingerprint are kept.
	lookalikes = 8
)

type cache struct {
	mu            sync.Mutex
	recent, older map[fingerprint][]*entry // the slices are never changed in place
	vertices      int                      // in recent
	timed         bool                     // a timer will end the generation
}

// A fingerprint is equal for equal polygons. It reads only a sample of the vertices.
type fingerprint struct {
	space    geo.Space
	vertices int
	hash     uint64
}

type entry struct {
	source geo.Polygon
	index  *polygon
}

func (c *cache) polygon(space *fixed.Space, g geo.Polygon) (Shape, error) {
	vertices, err := countVertices(g)
	if err != nil {
		return nil, err
	}
	key := fingerprint{space.Geo(), vertices, sampleHash(g)}
	c.mu.Lock()
	recent, older := c.recent[key], c.older[key]
	c.mu.Unlock()
	if e := find(recent, g); e != nil {
		return e.index, nil
	}
	e := find(older, g)
	if e == nil {
		index, err := newPolygon(space, g)
		if err != nil {
			return nil, err
		}
		e = &entry{Clone(g), index}
	}
	c.keep(key, e)
	return e.index, nil
}

func sampleHash(g geo.Polygon) (hash uint64) {
	const samples, prime = 16, 0x9e3779b97f4a7c15
	for i := 0; i < len(g); i += len(g)/samples + 1 {
		outline := g[i].Outline
		for j := 0; j < len(outline); j += len(outline)/samples + 1 {
			hash = (hash ^ hash>>32 ^ math.Float64bits(outline[j].X)) * prime
			hash = (hash ^ hash>>32 ^ math.Float64bits(outline[j].Y)) * prime
		}
	}
	return hash
}

func find(entries []*entry, g geo.Polygon) *entry {
	samePart := func(a, b geo.Part) bool {
		return sameRing(a.Outline, b.Outline) && slices.EqualFunc(a.Holes, b.Holes, sameRing)
	}
	for _, e := range entries {
		if slices.EqualFunc(e.source, g, samePart) {
			return e
		}
	}
	return nil
}

// Clone returns a copy of g that shares no memory with it.
func Clone(g geo.Polygon) geo.Polygon {
	out := make(geo.Polygon, len(g))
	for i, part := range g {
		out[i].Outline = slices.Clone(part.Outline)
		for _, hole := range part.Holes {
			out[i].Holes = append(out[i].Holes, slices.Clone(hole))
		}
	}
	return out
}

func (c *cache) keep(key fingerprint, e *entry) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.recent == nil || c.vertices > generationVertices {
		if c.recent != nil {
			c.older = c.recent
		}
		c.recent, c.vertices = map[fingerprint][]*entry{}, 0
	}
	others := c.recent[key]
	c.recent[key] = append([]*entry{e}, others[:min(len(others), lookalikes-1)]...)
	c.vertices += key.vertices + entryVertices
	if !c.timed {
		c.timed = true
		time.AfterFunc(generationAge, c.age)
	}
}

func (c *cache) age() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.recent, c.older = nil, c.recent
	if c.timed = c.older != nil; c.timed {
		time.AfterFunc(generationAge, c.age)
	}
}
