package roads

import (
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/pages"
	"github.com/mmgrid/mmgrid/geo"
)

// motionBytes is an ID, a slope and an intercept, as in the papers: 340 to a page.
const motionBytes = 12

// A bucket is motions in a chain of pages.
type bucket struct {
	motions []Motion
	chain   pages.Chain
}

// A disk is where buckets are kept.
type disk struct {
	buffer  *pages.Buffer
	perPage int
}

func (l *lane) disk(recordBytes int) disk {
	return disk{l.buffer, pages.Capacity(l.config, recordBytes)}
}

func (d disk) add(b *bucket, m Motion) {
	b.motions = append(b.motions, m)
	d.fit(b)
	d.buffer.Write(b.chain[len(b.chain)-1])
}

// fit gives a bucket the pages that its motions fill.
func (d disk) fit(b *bucket) { b.chain.Resize(d.buffer, len(b.motions), d.perPage) }

// take removes an object that is there, and returns its slot, which the last motion fills.
func (d disk) take(b *bucket, id geo.ID) (slot int) {
	for b.motions[slot].ID != id {
		slot++
	}
	before := b.chain[:slot/d.perPage]
	before.Read(d.buffer)
	d.buffer.Write(b.chain[slot/d.perPage])
	d.buffer.Write(b.chain[len(b.chain)-1])
	last := len(b.motions) - 1
	b.motions[slot], b.motions = b.motions[last], b.motions[:last]
	d.fit(b)
	return slot
}

func (d disk) read(b *bucket) []Motion {
	b.chain.Read(d.buffer)
	return b.motions
}

// empty frees a bucket's pages. What it returns is valid until the bucket is filled again.
func (d disk) empty(b *bucket) []Motion {
	motions := b.motions
	b.motions = motions[:0]
	d.fit(b)
	return motions
}
