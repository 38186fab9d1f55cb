package engine

import (
	"cmp"
	"slices"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/sharding"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
)

// batchRows is how many reports are sorted at once, which bounds the memory that
// sorting takes.
const batchRows = 1 << 16

// UpdateBatch takes in reports as [Engine.Update] would one after another, but
// several times faster and on all workers. Batches of a few thousand are best. It
// neither changes nor keeps the slice.
//
// It applies the good reports and returns a [*BatchError] that lists the others.
// After any other error, some of the reports may have been applied.
func (e *Engine) UpdateBatch(reports []geo.Report) error { return e.updateBatch(reports, carried{}) }

func (e *Engine) updateBatch(reports []geo.Report, values carried) error {
	now, err := e.beginWrite()
	var rejected []Rejection
	for first := 0; first < len(reports) && err == nil; first += batchRows {
		if first > 0 {
			if now, err = e.beginWrite(); err != nil {
				break
			}
		}
		b := e.host.workers.newBatch()
		b.engine, b.reports, b.now = e, reports[first:min(first+batchRows, len(reports))], now
		b.carried, b.firstCell = values, first
		b.hasBad = !b.areGood(len(b.reports))
		b.sort(len(e.shards))
		e.host.workers.apply(b)
		rejected, err = b.collect(rejected, first)
		e.host.workers.batches.Put(b)
		e.journal.MakeWay()
		e.endWrite()
	}
	if err != nil {
		for i := range reports {
			e.releaseRefused(reports[i].ID)
		}
	}
	if err != nil || rejected == nil {
		return public(err)
	}
	slices.SortFunc(rejected, func(a, b Rejection) int { return cmp.Compare(a.Index, b.Index) })
	return &BatchError{rejected}
}

// A batch is one call's reports, sorted by shard, and cut between shards into parts.
// Whoever claims a part applies all of it, so each object's reports keep their order.
type batch struct {
	engine  *Engine
	reports []geo.Report
	carried
	now    clockReading
	order  []int32 // indexes of the reports, by shard and then by index
	shares []share // ascending

	parts   []part        // one for each worker
	used    int           // of the parts
	pending atomic.Int32  // parts not yet applied
	done    chan struct{} // signalled by a worker that applies the last part

	// Scratch for sorting.
	keys, next []uint32
}

// A share is the reports of one shard, as a range of a batch's order.
type share struct {
	shard, start, end int32
}

func (s share) len() int { return int(s.end - s.start) }

// sort sets the order and the shares, by a counting sort.
func (b *batch) sort(shards int) {
	n := len(b.reports)
	b.order, b.keys, b.shares = slices.Grow(b.order[:0], n)[:n], slices.Grow(b.keys[:0], n)[:n], b.shares[:0]
	if n < shards/8 {
		b.sortFew(shards)
		return
	}
	b.next = slices.Grow(b.next[:0], shards)[:shards]
	keys, next, order := b.keys, b.next, b.order
	clear(next)
	for i := range keys {
		shard := sharding.Of(b.reports[i].ID, shards)
		keys[i] = uint32(shard)
		next[shard]++
	}
	track.Accumulate(next)
	for i, shard := range keys {
		order[next[shard]] = int32(i)
		next[shard]++
	}
	shares, filled, start := slices.Grow(b.shares, shards+1)[:shards+1], 0, uint32(0)
	for shard, end := range next {
		shares[filled] = share{int32(shard), int32(start), int32(end)}
		filled, start = filled+int(min(end-start, 1)), end // An empty share is overwritten, with no branch.
	}
	b.shares = shares[:filled]
}

// sortFew is sort for so few reports that passing over all shards would take longer.
func (b *batch) sortFew(shards int) {
	const indexBits = 16
	for i := range b.keys {
		b.keys[i] = uint32(sharding.Of(b.reports[i].ID, shards)<<indexBits | i)
	}
	slices.Sort(b.keys)
	for i, key := range b.keys {
		b.order[i] = int32(key % (1 << indexBits))
		if shard := int32(key >> indexBits); i == 0 || b.shares[len(b.shares)-1].shard != shard {
			b.shares = append(b.shares, share{shard, int32(i), int32(i)})
		}
		b.shares[len(b.shares)-1].end++
	}
}

// cut makes so many parts, and lets them be claimed.
func (b *batch) cut(parts int) {
	b.used = parts
	b.pending.Store(int32(parts))
	for i := range parts {
		b.parts[i].shares = b.shares[i*len(b.shares)/parts : (i+1)*len(b.shares)/parts]
		b.parts[i].unclaimed.Store(true)
	}
}

// collect appends the rejections of a finished batch that started at the given
// index, and empties the batch.
func (b *batch) collect(rejected []Rejection, first int) (_ []Rejection, err error) {
	for i := range b.used {
		p := &b.parts[i]
		for _, r := range p.rejected {
			rejected = append(rejected, Rejection{first + r.Index, r.Err})
		}
		err = cmp.Or(err, p.err)
		p.rejected, p.err = nil, nil
	}
	b.engine, b.reports, b.carried = nil, nil, carried{}
	return rejected, err
}
