package backend

import (
	"encoding/binary"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
)

const (
	// A cache of 4 MiB holds some 50,000 names with few collisions.
	cacheBits = 16
	// cacheAfter is the named rows that it takes for a cache to pay.
	cacheAfter = 50_000
	// cacheLife is short because an engine frees the names of objects that have gone.
	// It never reissues an ID, so it refuses a stale one, and the loader asks again.
	cacheLife = time.Second
)

// An idCache is a two-way set-associative cache of the IDs of short names. A look-up
// reads one cache line, where one in the engine's dictionary has four dependent loads.
type idCache struct {
	sets    *[1 << cacheBits][2]cachedID
	rows    int
	expires time.Time
	keys    []nameKey
}

type cachedID struct {
	key nameKey
	id  geo.ID
}

// A nameKey is a name and its length, or zero if the name is too long.
type nameKey [3]uint64

func (k *nameKey) set(name string) {
	var padded [24]byte
	if len(name) < len(padded) {
		copy(padded[:], name)
		padded[len(padded)-1] = byte(len(name))
	}
	le := binary.LittleEndian
	k[0], k[1], k[2] = le.Uint64(padded[:]), le.Uint64(padded[8:]), le.Uint64(padded[16:])
}

func (k *nameKey) index() uint64 {
	const golden = 0x9e3779b97f4a7c15
	h := (k[0]*golden ^ k[1]) * golden
	return (h ^ h>>32 ^ k[2]) * golden >> (64 - cacheBits)
}

// fill gives b's named rows the IDs that it knows, and leaves the others at 0.
func (c *idCache) fill(b *write.Batch) {
	if c.rows += len(b.Names); c.rows < cacheAfter {
		return
	}
	if now := time.Now(); c.sets == nil {
		c.sets, c.expires = new([1 << cacheBits][2]cachedID), now.Add(cacheLife)
	} else if now.After(c.expires) {
		clear(c.sets[:])
		c.expires = now.Add(cacheLife)
	}
	c.keys = append(c.keys[:0], make([]nameKey, len(b.Names))...)
	const stage = 64 // the prefetch batch: rows whose cache misses overlap
	for first := 0; first < len(c.keys); first += stage {
		keys := c.keys[first:min(first+stage, len(c.keys))]
		var sets [stage]*[2]cachedID
		for i := range keys {
			keys[i].set(b.Names[first+i])
			sets[i] = &c.sets[keys[i].index()]
		}
		var newest [stage]geo.ID
		for i := range keys {
			newest[i] = sets[i][0].id
		}
		for i := range keys {
			b.Reports[first+i].ID |= newest[i]&sets[i][0].key.mask(&keys[i]) | sets[i][1].id&sets[i][1].key.mask(&keys[i])
		}
	}
}

// mask returns all ones if the keys are equal, and else 0, without a branch to mispredict.
func (k *nameKey) mask(other *nameKey) geo.ID {
	differs := (k[0] ^ other[0]) | (k[1] ^ other[1]) | (k[2] ^ other[2])
	return geo.ID((differs|-differs)>>63 - 1)
}

// put remembers the ID of row i of the batch last filled. It takes the place of
// any other ID of the name, so that at most one of a set matches.
func (c *idCache) put(i int, id geo.ID) {
	if c.sets == nil || c.keys[i] == (nameKey{}) {
		return
	}
	set := &c.sets[c.keys[i].index()]
	if set[0].key != c.keys[i] {
		set[1] = set[0]
	}
	set[0] = cachedID{c.keys[i], id}
}
