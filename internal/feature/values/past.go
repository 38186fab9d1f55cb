package values

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/storage/fault"
)

// A past is a shard's history at one moment. It is immutable, but for its log's unused room.
type past struct {
	pieces []*piece // oldest first
	log    log
}

var noPast = &past{log: log{base: math.MaxUint64}}

// publish replaces the past with an edited copy.
func (sh *shard) publish(edit func(*past)) {
	sh.publishing.Lock()
	defer sh.publishing.Unlock()
	next := *sh.past.Load()
	edit(&next)
	sh.past.Store(&next)
}

// An extent bounds some runs.
type extent struct {
	from, to       geo.Time // their periods
	until          geo.Time // none is in force from then on
	oldest, newest geo.Time // their arrivals
}

var noExtent = extent{math.MaxInt64, math.MinInt64, math.MinInt64, math.MaxInt64, math.MinInt64}

func (e extent) union(o extent) extent {
	return extent{min(e.from, o.from), max(e.to, o.to), max(e.until, o.until), min(e.oldest, o.oldest), max(e.newest, o.newest)}
}

func lastTime(pieces []*piece) geo.Time {
	last := noExtent.to
	for _, p := range pieces {
		last = max(last, p.to)
	}
	return last
}

// A piece is a shard's part of a block. That is the whole block, unless the store was written
// with fewer shards. Its runs never change, but their image moves from a frozen log to
// memory, and from there to a file.
type piece struct {
	extent
	keys hashRange

	sealing  sync.Once
	unsealed func()
	image    atomic.Pointer[image]
}

// A hashRange is the objects whose [sharding.Key] is in a closed range.
type hashRange struct{ least, most uint64 }

// rangeOf returns the objects of one of so many shards.
func rangeOf(shard, shards int) hashRange {
	start := func(i int) uint64 { return (uint64(i)<<32 + uint64(shards) - 1) / uint64(shards) << 32 }
	return hashRange{start(shard), start(shard+1) - 1}
}

// An image is the bytes of a block, in memory or in a file.
type image struct {
	bytes     []byte
	file      *File
	offset    int
	isChecked atomic.Bool
	// isCharged is set while the bytes count as resident.
	isCharged atomic.Bool
}

func (sh *shard) newPiece(e extent) *piece {
	return &piece{extent: e, keys: rangeOf(sh.index, sh.store.Shards)}
}

func (p *piece) setImage(s *Store, bytes []byte) {
	im := &image{bytes: bytes}
	im.charge(s)
	p.image.Store(im)
}

// charge counts a sound block in memory.
func (im *image) charge(s *Store) {
	im.isChecked.Store(true)
	im.isCharged.Store(true)
	s.resident.Add(int64(len(im.bytes)))
}

func (im *image) discharge(s *Store) {
	if im.isCharged.Swap(false) {
		s.resident.Add(-int64(len(im.bytes)))
	}
}

// seal returns the piece's image, which it makes if need be.
func (p *piece) seal() *image {
	p.sealing.Do(func() {
		if p.unsealed != nil {
			p.unsealed()
			p.unsealed = nil
		}
	})
	return p.image.Load()
}

func (p *piece) size() int { return len(p.seal().bytes) }

// errMoved is the error of a piece whose file has been unmapped. The current past has its
// runs elsewhere.
var errMoved = errors.New("the values have moved to another file")

// open returns the piece's block, which the caller may read until it closes the image.
func (p *piece) open() (block, *image, error) {
	im := p.seal()
	if im.file != nil && !im.file.acquire() {
		return block{}, nil, errMoved
	}
	if !im.isChecked.Load() {
		if err := checkBlock(im.bytes); err != nil {
			im.close()
			return block{}, nil, im.damaged(err)
		}
		im.isChecked.Store(true)
	}
	return openBlock(im.bytes), im, nil
}

func (im *image) close() {
	if im.file != nil {
		im.file.release()
	}
}

// damaged names the file in an error of decoding, if there is one.
func (im *image) damaged(err error) error {
	switch {
	case err == nil:
		return nil
	case im.file == nil:
		return fmt.Errorf("a block of values is %w: %w", fault.ErrDamaged, err)
	}
	return fault.Damaged(im.file.Path, "the block of values at byte %d is unreadable", im.offset)
}

// replace puts the pieces of after in the place of those of before, which need not be
// neighbours. It does nothing, and returns false, if one of those has gone.
func (sh *shard) replace(before []*piece, after ...*piece) (ok bool) {
	sh.publish(func(p *past) {
		rest := slices.DeleteFunc(slices.Clone(p.pieces), func(old *piece) bool { return slices.Contains(before, old) })
		if ok = len(rest)+len(before) == len(p.pieces); ok {
			p.pieces = slices.Insert(rest, slices.Index(p.pieces, before[0]), after...)
		}
	})
	if !ok {
		before = after
	}
	for _, p := range before {
		p.seal().discharge(sh.store)
	}
	return ok
}

// pieceOf returns the piece of a block, or none if that is nil.
func (sh *shard) pieceOf(e extent, keys hashRange, bytes []byte) []*piece {
	if bytes == nil {
		return nil
	}
	p := &piece{extent: e, keys: keys}
	p.setImage(sh.store, bytes)
	return []*piece{p}
}

// reportsOf returns the reportsFunc of an object. It finds the report before an interval by
// exponential search.
func (s *Store) reportsOf(id geo.ID) reportsFunc {
	return func(floor, from, to geo.Time) (times []geo.Time, err error) {
		for reach := geo.Time(time.Minute.Milliseconds()); ; reach *= 16 {
			start := max(from-reach, floor)
			times = times[:0]
			err = s.Host.Reports([]geo.ID{id}, start, max(from, to), func(rows []fixed.Row) {
				for i := range rows {
					times = append(times, rows[i].Time)
				}
			})
			if err != nil || start == floor || len(times) > 0 && times[0] <= from {
				return slices.Compact(times), err
			}
		}
	}
}
