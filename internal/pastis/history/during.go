package history

import (
	"slices"
	"sync"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/pastis/boxtree"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
	"github.com/mmgrid/mmgrid/internal/sys/parallel"
)

const (
	// Cells are read this many at a time, and on all workers from manyCells up.
	cellsPerTask = 256
	manyCells    = 1024
	// Up to this many named objects, their tracks are read rather than an area's cells.
	fewObjects = 256
)

// A finder finds the objects that have a report in a window.
type finder struct {
	window boxtree.Window
	hits   []boxtree.Hit
	tasks  []task
	buffer []geo.ID

	found track.Set
	// If timed, spans[i] holds the times at which object i was in the window.
	timed bool
	spans []track.Span
}

// A task is some cells of one source, as a range of a finder's hits.
type task struct {
	source     *source
	start, end int
}

var finders = sync.Pool{New: func() any { return new(finder) }}

func newFinder(timed bool) *finder {
	fd := finders.Get().(*finder)
	fd.timed, fd.spans = timed, fd.spans[:0]
	fd.found.Reset(0)
	return fd
}

func (fd *finder) done() {
	fd.window = boxtree.Window{}
	clear(fd.tasks)
	if !query.Oversized(fd.hits) && !query.Oversized(fd.found.IDs()) {
		finders.Put(fd)
	}
}

func (fd *finder) add(id geo.ID, span track.Span) {
	switch i, added := fd.found.Add(id); {
	case !fd.timed:
	case added:
		fd.spans = append(fd.spans, span)
	default:
		fd.spans[i] = fd.spans[i].Union(span)
	}
}

// byTrack reports whether a query is best answered from its objects' tracks.
func byTrack(f *query.Filter) bool {
	return f.IDs != nil && (f.Area == nil || len(f.IDs) <= fewObjects)
}

// selects reports whether the filter's IDs and Keep let the object through.
func selects(f *query.Filter, id geo.ID) bool {
	if f.IDs != nil {
		if _, named := slices.BinarySearch(f.IDs, id); !named {
			return false
		}
	}
	return f.Keeps(id)
}

// find adds the objects that have a report in the filter's area within the span.
// The filter's other parts are left to the caller.
func (fd *finder) find(c *Core, sources []source, span track.Span, f *query.Filter) (err error) {
	fd.window, fd.hits, fd.tasks = boxtree.NewWindow(f.Area, span), fd.hits[:0], fd.tasks[:0]
	for i := range sources {
		s := &sources[i]
		if !s.overlaps(span) {
			continue
		}
		if f.Stopped() {
			return query.ErrStopped
		}
		if box := s.bounds(); fd.window.Relate(&box) == query.Outside {
			continue
		}
		start := len(fd.hits)
		if fd.hits, err = s.reader.Cells(fd.hits, &fd.window); err != nil {
			return err
		}
		for ; start < len(fd.hits); start += cellsPerTask {
			fd.tasks = append(fd.tasks, task{s, start, min(start+cellsPerTask, len(fd.hits))})
		}
	}
	if len(fd.hits) >= manyCells && c.cfg.Workers > 1 {
		return fd.readOnAll(f, c.cfg.Workers)
	}
	for _, t := range fd.tasks {
		if err := fd.read(fd, t, f); err != nil {
			return err
		}
	}
	return nil
}

// read does one of plan's tasks and adds what it finds to fd.
func (fd *finder) read(plan *finder, t task, f *query.Filter) (err error) {
	if f.Stopped() {
		return query.ErrStopped
	}
	s := t.source
	if fd.buffer, err = s.ids(fd.buffer, &plan.window, plan.hits[t.start:t.end]); err != nil {
		return err
	}
	if !fd.timed {
		fd.found.AddAll(fd.buffer)
		return nil
	}
	span := s.bounds().Intersect(plan.window.Span)
	for _, id := range fd.buffer {
		fd.add(id, span)
	}
	return nil
}

func (fd *finder) readOnAll(f *query.Filter, workers int) error {
	perWorker := []*finder{fd}
	for len(perWorker) < min(workers, len(fd.tasks)) {
		perWorker = append(perWorker, newFinder(fd.timed))
	}
	err := parallel.Each(len(perWorker), len(fd.tasks), func(worker, t int) error {
		return perWorker[worker].read(fd, fd.tasks[t], f)
	})
	// A tree reduction merges the workers' sets, so that this step is parallel too.
	for len(perWorker) > 1 {
		stay := (len(perWorker) + 1) / 2
		_ = parallel.Each(workers, len(perWorker)-stay, func(_, i int) error {
			perWorker[i].absorb(perWorker[stay+i])
			return nil
		})
		perWorker = perWorker[:stay]
	}
	return err
}

func (fd *finder) absorb(other *finder) {
	if fd.timed {
		for i, id := range other.found.IDs() {
			fd.add(id, other.spans[i])
		}
	} else {
		fd.found.AddAll(other.found.IDs())
	}
	other.done()
}

// during returns a finder that has found the objects with a report in the
// filter's area, and perhaps some that the filter does not select.
func (c *Core) during(span track.Span, f *query.Filter, timed bool) (*finder, error) {
	fd := newFinder(timed)
	if byTrack(f) || f.Where != nil {
		for rows, err := range c.Rows(span.From, span.To, f) {
			if err != nil {
				return nil, err
			}
			for i := range rows {
				fd.add(rows[i].ID, span)
			}
		}
		return fd, nil
	}
	v, err := c.acquire()
	if err != nil {
		return nil, err
	}
	defer v.release()
	return fd, fd.find(c, v.sources, span, f)
}

// IDs appends each object that has a matching report in the interval, once.
func (c *Core) IDs(dst []geo.ID, from, to geo.Time, f *query.Filter) ([]geo.ID, error) {
	fd, err := c.during(track.Between(from, to), f, false)
	if err != nil {
		return dst, err
	}
	defer fd.done()
	ids, err := selected(fd.found.IDs(), f)
	return append(dst, ids...), err
}

// Count returns how many objects have a matching report in the interval.
func (c *Core) Count(from, to geo.Time, f *query.Filter) (int, error) {
	fd, err := c.during(track.Between(from, to), f, false)
	if err != nil {
		return 0, err
	}
	defer fd.done()
	ids, err := selected(fd.found.IDs(), f)
	return len(ids), err
}

// selected removes from ids those that the filter does not select.
func selected(ids []geo.ID, f *query.Filter) ([]geo.ID, error) {
	if f.IDs == nil && f.Keep == nil {
		return ids, nil
	}
	poll := query.Poller{Check: f.Err}
	ids = slices.DeleteFunc(ids, func(id geo.ID) bool { return !poll.Spend(1) || !selects(f, id) })
	if poll.Err != nil {
		return nil, poll.Err
	}
	return ids, nil
}
