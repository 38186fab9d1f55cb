package persistent

import (
	"math/bits"
	"sort"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/pages"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// versionBytes gives the dissertation's 25 records in a page of 1 KB.
const versionBytes = 40

func loadOf(share float64) index.Parameter {
	return index.Parameter{Name: "load", Usage: "the share of a page that the mean bucket fills before one is split", Default: share, Min: 0.02, Max: 4}
}

var (
	liveLoad   = loadOf(0.2)
	usefulness = index.Parameter{Name: "useful", Usage: "the share of a full page that must be alive, or its records are copied", Default: 0.3, Min: 0.01, Max: 0.9}
)

// Hash describes [NewHash].
var Hash = index.Kind{
	Name: "persistent-hash", Summary: "an object's state at a past time, by partially persistent linear hashing", Experiment: "persistent",
	Parameters: []index.Parameter{liveLoad, usefulness, pages.Size, pages.Share},
}

// A Table finds where an object was, for one thread. Changes come in order of time.
type Table interface {
	index.PageCounter
	// Put ends the object's lifetime, if it has one, and starts the next.
	Put(id geo.ID, t geo.Time, pos fixed.Pos)
	Remove(id geo.ID, t geo.Time)
	Find(id geo.ID, t geo.Time) (pos fixed.Pos, alive bool)
}

// A version is an object in one lifetime.
type version struct {
	lifetime
	id  geo.ID
	pos fixed.Pos
}

// bucketOf is the function of linear hashing when there are so many buckets.
func bucketOf(id geo.ID, buckets int) int {
	high, low := bits.Mul64(uint64(id), 0x9e3779b97f4a7c15)
	round := 1 << bits.Len(uint(buckets-1))
	b := int((high ^ low>>32) & uint64(round-1))
	if b >= buckets {
		return b - round/2
	}
	return b
}

// buddy returns the bucket from which a later one is split.
func buddy(bucket int) int { return bucket - 1<<(bits.Len(uint(bucket))-1) }

type hash struct {
	snapshots
	load    float64   // versions of the mean bucket
	buckets []*bucket // of which the first count are in use
	count   int
	counts  []count // the history of the hash function
}

type count struct {
	since   geo.Time
	buckets int
}

// NewHash returns an empty table of partially persistent linear hashing.
func NewHash(c index.Config) Table {
	perPage := pages.Capacity(c, versionBytes)
	return &hash{
		snapshots: snapshots{Buffer: pages.Open(c), perPage: perPage, useful: usefulness.In(c) * float64(perPage), alive: map[geo.ID]location{}},
		load:      liveLoad.In(c) * float64(perPage), buckets: []*bucket{newBucket()}, count: 1,
	}
}

func (h *hash) bucket(id geo.ID) *bucket { return h.buckets[bucketOf(id, h.count)] }

func (h *hash) Put(id geo.ID, t geo.Time, pos fixed.Pos) {
	h.now = t
	h.end(h.bucket(id), id)
	h.begin(h.bucket(id), id, pos)
	for float64(len(h.alive)) > h.load*float64(h.count) {
		if h.count == len(h.buckets) {
			h.buckets = append(h.buckets, newBucket())
		}
		h.rehash(h.buckets[buddy(h.count)], h.count+1)
	}
	h.Done()
}

// Remove undoes splits while the load is under half of what causes one.
func (h *hash) Remove(id geo.ID, t geo.Time) {
	h.now = t
	h.end(h.bucket(id), id)
	for h.count > 1 && float64(len(h.alive)) < h.load/2*float64(h.count) {
		h.rehash(h.buckets[h.count-1], h.count-1)
	}
	h.Done()
}

// rehash changes the number of buckets, and moves the objects of one that then belong elsewhere.
func (h *hash) rehash(from *bucket, buckets int) {
	h.count, h.counts = buckets, append(h.counts, count{h.now, buckets})
	for _, v := range h.living(from) {
		if to := h.bucket(v.id); to != from {
			h.end(from, v.id)
			h.begin(to, v.id, v.pos)
		}
	}
}

func (h *hash) Find(id geo.ID, t geo.Time) (fixed.Pos, bool) {
	defer h.Done()
	buckets := 1
	if i := sort.Search(len(h.counts), func(i int) bool { return h.counts[i].since > t }); i > 0 {
		buckets = h.counts[i-1].buckets
	}
	if v := h.find(h.buckets[bucketOf(id, buckets)], id, t); v != nil {
		return v.pos, true
	}
	return 0, false
}
