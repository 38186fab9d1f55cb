package journal

// All collections share one log, one checkpoint and one manifest.
//
//  1. A named collection has a number, which is not used again while the store is open. Its
//     records are in envelopes that bear it, and its files are numbered after it.
//  2. Its Collection record precedes all its others, and its DropCollection record follows them.
//  3. Making one, dropping one and fixing a snapshot's moment exclude each other. So a
//     collection is in the checkpoint, or else in the log from its first record on.
//  4. A snapshot or a spill holds a reference to each collection. One that is dropped
//     meanwhile is freed when they have let go.

import (
	"errors"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/feature/values"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pastis/history"
	"github.com/mmgrid/mmgrid/internal/storage/record"
)

// Segment s of collection c has file number c*filesPerCollection + s.
const (
	filesPerCollection = 10_000_000_000
	greatestNumber     = math.MaxUint64/filesPerCollection - 1
)

// Contents are what a collection holds, as far as a journal needs to know it.
type Contents interface {
	// Past returns nil without history.
	Past() *history.Core
	Values() *values.Store
	// Replay makes the change that a record describes, or puts it off until [State.CatchUp].
	Replay(kind record.Kind, payload []byte) error
	// Lock stops all changes until Unlock.
	sync.Locker
	// Snapshot is called under Lock. It returns the sources of the records that rebuild that
	// moment, but for history. They must be read to their ends, in order, before the next
	// Snapshot and before Free.
	Snapshot(*values.Snapshot) []record.Source
	// Free is called when a collection has been dropped and the journal has let go of it.
	Free()
}

// A Collection is a journal as one of the engine's collections uses it.
type Collection struct {
	*Journal
	name     string
	contents Contents
	number   uint32      // 0 for the one without a name; set before listed
	listed   atomic.Bool // from Make until Drop; until then and from then on nothing is logged

	appending  sync.Mutex // keeps Drop apart from the appends that hold no shard's lock
	references atomic.Int32

	segmentsChanged atomic.Bool // since resident was worked out
	resident        residency   // guarded by writing
}

// NewCollection returns a collection that the store does not have yet. That without a name
// is for [State.Root], and any other for [Collection.Make].
func (j *Journal) NewCollection(name string, contents Contents) *Collection {
	c := &Collection{Journal: j, name: name, contents: contents}
	c.references.Store(1)
	return c
}

// Make adds a named collection, which is empty, to the store.
func (c *Collection) Make() error {
	c.listing.Lock()
	defer c.listing.Unlock()
	if c.lastNumber >= greatestNumber {
		return errors.New("the store has run out of numbers for collections; drop the newest ones, and open it again")
	}
	if c.log != nil {
		c.log.AppendShared(record.Collection, record.AppendLabel(nil, uint64(c.lastNumber+1), c.name))
	}
	c.list(c.lastNumber + 1)
	return nil
}

func (c *Collection) list(number uint32) {
	c.number, c.lastNumber = number, max(c.lastNumber, number)
	c.collections = append(c.collections, c)
	c.listed.Store(true)
}

// Drop takes a named collection out of the store, and has it freed. The caller has seen to
// it that no writer will lock one of its shards again. If it is large, a checkpoint soon
// frees its disk space.
func (c *Collection) Drop(isLarge bool) {
	c.listing.Lock()
	c.appending.Lock()
	if c.listed.Store(false); c.log != nil {
		c.log.Barrier()
		c.log.AppendShared(record.DropCollection, record.AppendCount(nil, int(c.number)))
	}
	c.appending.Unlock()
	c.collections = slices.DeleteFunc(c.collections, func(other *Collection) bool { return other == c })
	c.listing.Unlock()

	if past := c.contents.Past(); past != nil {
		past.StopMerging()
	}
	if isLarge && c.log != nil {
		c.checkpointWanted.Store(true)
	}
	c.Changed()
	c.release()
}

// holdCollections returns the collections, that without a name first. The caller holds listing, and
// releases them.
func (j *Journal) holdCollections() []*Collection {
	for _, c := range j.collections {
		c.references.Add(1)
	}
	return slices.Clone(j.collections)
}

// eachCollection calls do with each collection, which may be dropped meanwhile.
func (j *Journal) eachCollection(do func(*Collection)) {
	j.listing.Lock()
	all := j.holdCollections()
	j.listing.Unlock()
	for _, c := range all {
		do(c)
		c.release()
	}
}

// eachHistory is eachCollection, if there is history.
func (j *Journal) eachHistory(do func(*Collection, *history.Core)) {
	if !j.config.NoHistory {
		j.eachCollection(func(c *Collection) { do(c, c.contents.Past()) })
	}
}

func (c *Collection) release() {
	if c.references.Add(-1) > 0 {
		return
	}
	if past := c.contents.Past(); past != nil && c.store != nil {
		sealed := past.Sealed()
		for _, s := range sealed.Segments {
			c.Discard(s.Serial)
		}
		sealed.Release()
	}
	c.contents.Free()
}

// fileNumber returns the number of the file for one of the collection's serials.
func (c *Collection) fileNumber(serial uint64) uint64 {
	return uint64(c.number)*filesPerCollection + serial
}

// enveloping returns what emits the collection's records.
func (c *Collection) enveloping(emit record.Emit, scratch *[]byte) record.Emit {
	if c.number == 0 {
		return emit
	}
	return func(kind record.Kind, payload []byte) {
		*scratch = append(record.AppendEnvelope((*scratch)[:0], c.number, kind), payload...)
		emit(record.Envelope, *scratch)
	}
}

// AppendRows logs reports and tombstones. The caller holds the shard's lock, and makes
// the change before it lets go of that. AppendRows never waits for the disk.
func (c *Collection) AppendRows(shard int, rows []fixed.Row, arrival geo.Time) {
	switch {
	case c.log == nil:
	case c.name == "":
		c.log.AppendRows(shard, rows, arrival)
	case c.listed.Load():
		c.log.AppendRowsIn(c.number, shard, rows, arrival)
	}
}

// Expect is a hint that the caller is about to lock a shard and append to it.
func (c *Collection) Expect(shard int) {
	if c.log != nil && c.name == "" {
		c.log.Expect(shard)
	}
}

// Append is [Collection.AppendRows] for any other change to a shard's objects.
func (c *Collection) Append(shard int, kind record.Kind, payload []byte) {
	switch {
	case c.log == nil:
	case c.name == "":
		c.log.Append(shard, kind, payload)
	case c.listed.Load():
		c.log.AppendIn(c.number, shard, kind, payload)
	}
}

// AppendShared logs a change that belongs to no shard. It is replayed before all later
// changes, and may be replayed before earlier changes to shards as well.
func (c *Collection) AppendShared(kind record.Kind, payload []byte) {
	if c.log == nil {
		return
	}
	c.appending.Lock()
	defer c.appending.Unlock()
	if c.listed.Load() {
		c.log.AppendSharedIn(c.number, kind, payload)
	}
}

// AppendOrdered is [Collection.AppendShared] for a change that must also be replayed after
// all earlier ones. It costs a write of its own.
func (c *Collection) AppendOrdered(kind record.Kind, payload []byte) {
	if c.log != nil {
		c.log.Barrier()
		c.AppendShared(kind, payload)
	}
}
