package values

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/storage/record"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
)

// A Timeline is some attributes of one object over an interval, as of one instant. It
// implements [query.Timeline].
type Timeline struct {
	query  *Query
	names  []Name // the predicate's, and then the others
	tracks []track

	// The values in force from one time until before another, and whether the predicate is
	// true of them, if isDecided.
	subject
	from, until     geo.Time
	isDecided, isSo bool

	version version
	// Whether the object may have been written since the query's start, and whether that may
	// have erased or replaced a report.
	isWritten, isRevised bool
	// reports go with the values, if isReread.
	reports  []fixed.Row
	isReread bool

	codec  codec
	chunks []chunk
}

// A track is the runs of one attribute: ordered, once they have been loaded.
type track struct {
	runs []run
	// known is the latest time, not after the interval's start, at which a value was given.
	known geo.Time
	next  int // the first run that starts after the values in force
}

// complete is the known of a track that needs nothing of history.
const complete geo.Time = math.MaxInt64

// A version changes with each write of a timeline's attributes that is dated within or before
// its interval: that either raises a cell's last time, or is backdated, or an erasure.
type version struct {
	backdated, erasures uint64
	lasts               geo.Time
}

func (tl *Timeline) reset(q *Query, more []Name) {
	tl.query, tl.names = q, append(append(tl.names[:0], q.Predicate.names...), more...)
	n := len(tl.names)
	tl.tracks, tl.words, tl.texts = slices.Grow(tl.tracks[:0], n)[:n], slices.Grow(tl.words[:0], n)[:n], slices.Grow(tl.texts[:0], n)[:n]
}

// Release implements [query.Timeline].
func (tl *Timeline) Release() {
	const mostKept = 1 << 14
	if tl.query, tl.reports = nil, nil; !slices.ContainsFunc(tl.tracks, func(t track) bool { return cap(t.runs) > mostKept }) {
		timelines.Put(tl)
	}
}

// Load reads an object's values from one time to another.
func (tl *Timeline) Load(id geo.ID, from, to geo.Time) error {
	s := tl.query.Store
	sh, hash := s.shardOf(id)
	for {
		head, p := tl.readCells(sh, id, hash, from, to)
		if head == 0 {
			return nil
		}
		err := tl.gather(p, head, hash, from, to)
		for i := 0; i < len(tl.tracks) && err == nil; i++ {
			slices.Reverse(tl.tracks[i].runs)
			tl.tracks[i].runs, err = resolve(tl.tracks[i].runs, from, to, s.reportsOf(id))
		}
		if !errors.Is(err, errMoved) {
			return err
		} else if s.closed.Load() {
			return query.ErrStopped
		}
	}
}

// LoadAll is Load of all the attributes that the object has, by name. It starts again if those
// change meanwhile, since a write that brought one would be there only in part.
func (tl *Timeline) LoadAll(id geo.ID, from, to geo.Time) error {
	for names := tl.query.Store.namesOf(id); ; {
		tl.reset(tl.query, names)
		err := tl.Load(id, from, to)
		after := tl.query.Store.namesOf(id)
		if err != nil || slices.Equal(names, after) {
			return err
		}
		names = after
	}
}

// readCells starts each track with its cell's run. It returns the object's head and the past
// that goes with it, or 0 if the cells are enough.
func (tl *Timeline) readCells(sh *shard, id geo.ID, hash uint64, from, to geo.Time) (head uint64, p *past) {
	tl.from, tl.until = math.MaxInt64, math.MinInt64
	for {
		r := sh.read(id, hash)
		tl.version, head, tl.isWritten, tl.isRevised = version{}, 0, false, false
		for i, name := range tl.names {
			t := &tl.tracks[i]
			*t = track{runs: t.runs[:0], known: math.MinInt64}
			if r.record == nil || r.table.column(name) < 0 {
				t.known = complete
				continue
			}
			c := r.record.cell(r.table.column(name))
			if c.used {
				t.add(run{c.period, sh.texts.datum(c.word)}, from, to)
				tl.version.lasts += min(c.last, to+1) - geo.MinTime + 1
			}
			if !c.used || c.first <= from {
				t.known = complete // No late value lies within a cell's run, or after it.
			} else {
				head = offheap.Load(&r.record[headWord])
			}
		}
		if sh == nil {
			return 0, nil
		}
		p = sh.past.Load()
		tl.version.backdated, tl.version.erasures = sh.backdated.Load(), sh.erasures.Load()
		start := tl.query.startOf(sh)
		isErased, isStamped := tl.version.erasures > start.erasures, r.stamp>>flagBits > start.seq
		tl.isWritten, tl.isRevised = isErased || isStamped, isErased || isStamped && tl.version.backdated > start.seq
		if r.isWhole() {
			return head, p
		}
	}
}

// wants reports whether runs from first to last can bear on an interval. Those that arrived
// later have been added already, and win a tie.
func (t *track) wants(first, last, to geo.Time) bool { return first <= to && last > t.known }

func (t *track) add(r run, from, to geo.Time) {
	if !t.wants(r.first, r.last, to) {
		return
	}
	if t.runs = append(t.runs, r); r.last <= from {
		t.known = r.last
	} else if r.first <= from {
		t.known = max(t.known, r.first)
	}
}

// gather adds the runs of history that bear on an interval, from the newest back.
func (tl *Timeline) gather(p *past, head, hash uint64, from, to geo.Time) error {
	for l := &p.log; head >= l.base; {
		e := &l.entries[head-l.base]
		for i, name := range tl.names {
			if name == l.names[e.name] {
				tl.tracks[i].add(l.run(e), from, to)
			}
		}
		if head -= uint64(e.back); e.back == 0 {
			break
		}
	}
	for _, piece := range slices.Backward(p.pieces) {
		wanted := slices.ContainsFunc(tl.tracks, func(t track) bool { return t.wants(piece.from, piece.to, to) })
		if wanted && piece.keys.least <= hash && hash <= piece.keys.most {
			if err := tl.gatherPiece(piece, hash, from, to); err != nil {
				return err
			}
		}
	}
	return nil
}

func (tl *Timeline) gatherPiece(p *piece, hash uint64, from, to geo.Time) error {
	b, im, err := p.open()
	if err != nil {
		return err
	}
	defer im.close()
	r := record.NewReader(b.of(hash))
	for r.More() && err == nil {
		name, n := readSeries(r)
		tl.chunks = tl.chunks[:0]
		for range n {
			tl.chunks = append(tl.chunks, readChunk(r))
		}
		for i := 0; i < len(tl.names) && err == nil; i++ {
			if tl.names[i].Value() == string(name) {
				err = tl.gatherChunks(&tl.tracks[i], from, to)
			}
		}
	}
	clear(tl.chunks)
	return im.damaged(errors.Join(err, r.Close()))
}

func (tl *Timeline) gatherChunks(t *track, from, to geo.Time) error {
	for _, ch := range slices.Backward(tl.chunks) {
		if !t.wants(ch.from, ch.to, to) {
			continue
		}
		known := len(t.runs)
		all, err := tl.codec.decode(t.runs, ch)
		if err != nil {
			return err
		}
		slices.Reverse(all[known:])
		t.runs = all[:known]
		for _, r := range all[known:] {
			t.add(r, from, to)
		}
	}
	return nil
}

// Settle loads the values at t of an object whose newest report by then was row, at some
// instant of the query. If the object has been written since the query's start, it reads the
// row again between two equal versions of the values. The row may then be a tombstone.
func (tl *Timeline) Settle(row *fixed.Row, t geo.Time) (err error) {
	id := row.ID
	if err = tl.Load(id, t, t); err != nil || !tl.isWritten {
		return err
	}
	for {
		before := tl.version
		if *row, err = tl.query.Store.Host.Newest(id, t); err != nil {
			return err
		}
		if err = tl.Load(id, t, t); err != nil || tl.version == before {
			return err
		}
	}
}

// IsWritten reports whether the object may have been written since the query's start.
func (tl *Timeline) IsWritten() bool { return tl.isWritten }

// Around loads an object's newest values, as they were throughout a call of read.
func (tl *Timeline) Around(id geo.ID, read func() error) error {
	for err := tl.Load(id, geo.MaxTime, geo.MaxTime); ; {
		before := tl.version
		if err = cmp.Or(err, read(), tl.Load(id, geo.MaxTime, geo.MaxTime)); err != nil || tl.version == before {
			return err
		}
	}
}

// seek makes the values at t those in force.
func (tl *Timeline) seek(t geo.Time) {
	if tl.from <= t && t < tl.until {
		return
	}
	tl.from, tl.until, tl.isDecided = math.MinInt64, math.MaxInt64, false
	for i := range tl.tracks {
		k := &tl.tracks[i]
		for k.next > 0 && k.runs[k.next-1].first > t {
			k.next--
		}
		for k.next < len(k.runs) && k.runs[k.next].first <= t {
			k.next++
		}
		if tl.words[i], tl.texts[i] = null, ""; k.next > 0 {
			r := &k.runs[k.next-1]
			tl.words[i], tl.texts[i], tl.from = r.word, r.text, max(tl.from, r.first)
		}
		if k.next < len(k.runs) {
			tl.until = min(tl.until, k.runs[k.next].first)
		}
	}
}

// Holds implements [query.Timeline].
func (tl *Timeline) Holds(t geo.Time, vel fixed.Vel) bool {
	p := tl.query.Predicate
	if tl.seek(t); !tl.isDecided || p.readsVelocity && vel != tl.vel {
		tl.vel = vel
		tl.isDecided, tl.isSo = true, p.root.holds(&tl.subject)
	}
	return tl.isSo
}

// Next implements [query.Timeline].
func (tl *Timeline) Next(t geo.Time) geo.Time {
	tl.seek(t)
	return tl.until
}

// AppendValues appends the values at t of the attributes that the timeline was made with,
// beside the predicate's.
func (tl *Timeline) AppendValues(dst []geo.Value, t geo.Time) []geo.Value {
	tl.seek(t)
	for i := len(tl.query.Predicate.names); i < len(tl.names); i++ {
		dst = append(dst, datum{tl.words[i], tl.texts[i]}.value(tl.names[i].Value()))
	}
	return dst
}

// AppendChanges appends, by attribute and then time, the changes of the values that were
// loaded. The first of each is the value in force at the interval's start, unless that is null.
func (tl *Timeline) AppendChanges(dst []geo.Change, id geo.ID, from, to geo.Time) []geo.Change {
	tl.seek(from)
	for i := range tl.tracks {
		var before datum
		for _, r := range tl.tracks[i].runs[max(tl.tracks[i].next-1, 0):] {
			if r.first <= to && r.datum != before {
				dst, before = append(dst, geo.Change{ID: id, Time: r.first, Value: r.value(tl.names[i].Value())}), r.datum
			}
		}
	}
	return dst
}
