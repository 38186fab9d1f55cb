package grid

import (
	"github.com/mmgrid/mmgrid/internal/pgrid/cell"
	"github.com/mmgrid/mmgrid/internal/pgrid/object"
	"github.com/mmgrid/mmgrid/latch"
)

const (
	// Asking whether a stamp has passed reads every reader's cache line, so a
	// writer lets this many swaps gather first, or fewer in a small fleet.
	swapsPerStamp = 256
	// mostReclaimed bounds the pause when a long query has let many gather.
	mostReclaimed = 4096
)

// A swap is the unfinished end of a move: step 4 of the protocol.
type swap struct {
	spot          *cell.Slot
	born, retired cell.Slot
}

// A bag holds what waits for one stamp to pass.
type bag struct {
	swaps   []swap
	records []uint32
	indexes []*object.Index
}

func (b *bag) len() int { return len(b.swaps) + len(b.records) + len(b.indexes) }

// A limbo is what a shard's writer has retired and a reader may still hold. It is
// emptied in the order in which it was filled, so a slot is stable or passed
// over before it is freed, and a record is reused after both.
type limbo struct {
	filling, waiting bag
	stamp            latch.Epoch // waiting's
	finished         int         // of waiting's swaps
	emptied          uint64      // bags so far
}

func (l *limbo) len() int { return l.filling.len() + l.waiting.len() - l.finished }

// reclaim finishes some of what no reader can hold any more, and reports whether
// there was any. The caller is between two moves.
func (s *shard) reclaim() bool {
	l := &s.limbo
	if l.waiting.len() == 0 {
		l.filling, l.waiting = l.waiting, l.filling
		l.stamp = s.core.epochs.Now()
	}
	if l.waiting.len() == 0 || !s.core.epochs.Passed(l.stamp) {
		return false
	}
	end := min(l.finished+mostReclaimed, len(l.waiting.swaps))
	for _, w := range l.waiting.swaps[l.finished:end] {
		if w.born != 0 && *w.spot == w.born {
			w.born.MarkStable()
		}
		if w.retired != 0 {
			w.retired.Free()
		}
	}
	if l.finished = end; end == len(l.waiting.swaps) {
		l.waiting.empty(s.objects)
		l.finished = 0
		l.emptied++
	}
	return true
}

// empty disposes of a bag whose swaps are finished.
func (b *bag) empty(objects *object.Table) {
	for _, n := range b.records {
		objects.Reuse(n)
	}
	for _, index := range b.indexes {
		index.Free()
	}
	if cap(b.swaps)+cap(b.records) > 4*mostReclaimed {
		*b = bag{}
	}
	*b = bag{swaps: b.swaps[:0], records: b.records[:0]}
}
