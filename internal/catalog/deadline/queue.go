package deadline

import (
	"container/heap"
	"maps"
	"math"

	"github.com/mmgrid/mmgrid/geo"
)

// Never is later than any deadline.
const Never geo.Time = math.MaxInt64

// entryBytes is about what an object takes in the map and the heap, with their spare room.
const entryBytes = 56

// A Queue is a priority queue of objects by deadline, for one goroutine at a time. The zero
// value is empty.
//
// It is a binary heap with lazy deletion. The map has the truth, and the heap an entry for
// each object that is no later. So postponing a deadline, which is the usual change, and
// cancelling one leave the heap alone.
type Queue struct {
	deadlines map[geo.ID]geo.Time
	heap      entries
	peak      int  // the heap's greatest length since it was rebuilt
	isShared  bool // a snapshot has the map, so it is copied before it is changed
}

// Get returns an object's deadline, or Never.
func (q *Queue) Get(id geo.ID) geo.Time {
	if at, ok := q.deadlines[id]; ok {
		return at
	}
	return Never
}

// Set gives an object a deadline. Never cancels it.
func (q *Queue) Set(id geo.ID, at geo.Time) {
	old := q.Get(id)
	if at == old {
		return
	}
	if q.isShared || q.deadlines == nil {
		q.rebuild()
	}
	if at == Never {
		delete(q.deadlines, id)
	} else if q.deadlines[id] = at; at < old {
		q.heap = append(q.heap, entry{at, id})
		heap.Fix(&q.heap, len(q.heap)-1)
		q.peak = max(q.peak, len(q.heap))
	}
	if len(q.deadlines) == 0 {
		*q = Queue{}
	} else if q.peak > 4*len(q.deadlines) {
		q.rebuild()
	}
}

// rebuild drops the stale entries, and gives back the memory of a map that has shrunk.
func (q *Queue) rebuild() {
	old := q.deadlines
	*q = Queue{deadlines: make(map[geo.ID]geo.Time, len(old)), heap: make(entries, 0, len(old)), peak: len(old)}
	maps.Copy(q.deadlines, old)
	for id, at := range old {
		q.heap = append(q.heap, entry{at, id})
	}
	heap.Init(&q.heap)
}

// Next returns a time before which no deadline falls.
func (q *Queue) Next() geo.Time {
	if len(q.heap) == 0 {
		return Never
	}
	return q.heap[0].at
}

// TakeDue looks at up to so many entries whose time has come. It removes the objects whose
// deadline that is, and appends them.
func (q *Queue) TakeDue(dst []geo.ID, now geo.Time, most int) []geo.ID {
	for ; most > 0 && q.Next() <= now; most-- {
		id := q.heap[0].id
		at := q.Get(id)
		if at > now && at != Never {
			q.heap[0].at = at
			heap.Fix(&q.heap, 0)
			continue
		}
		if heap.Pop(&q.heap); at != Never {
			q.Set(id, Never)
			dst = append(dst, id)
		}
	}
	return dst
}

// Snapshot returns the deadlines, in a map that never changes.
func (q *Queue) Snapshot() map[geo.ID]geo.Time {
	q.isShared = true
	return q.deadlines
}

// Memory returns about how many bytes the queue holds.
func (q *Queue) Memory() int64 { return int64(q.peak) * entryBytes }

type entry struct {
	at geo.Time
	id geo.ID
}

// entries implements [heap.Interface]. Entries go in and out without it, which would allocate.
type entries []entry

func (h *entries) Len() int           { return len(*h) }
func (h *entries) Less(i, j int) bool { return (*h)[i].at < (*h)[j].at }
func (h *entries) Swap(i, j int)      { (*h)[i], (*h)[j] = (*h)[j], (*h)[i] }
func (h *entries) Push(any)           {}

func (h *entries) Pop() any {
	*h = (*h)[:len(*h)-1]
	return nil
}
