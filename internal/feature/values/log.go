package values

import (
	"cmp"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/sharding"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
)

// A log is a shard's unsealed runs, in the order of their arrival. Entries are numbered on
// from one log to the next, and a record has the number of its object's newest.
//
// The writer fills an entry before a record refers to it, and never changes it. When a slice
// is full it publishes a copy of the log, so a reader loads the log after the record.
type log struct {
	base    uint64 // the number of its first entry
	entries []entry
	names   []Name
	texts   []string
}

// sealedHead is the head of an object whose history is all in pieces.
const sealedHead = 1

type entry struct {
	id           geo.ID
	first        geo.Time
	word         word // a text's has its index in the log's texts for a place
	length, step uint32
	back         uint32 // how many entries before it the object's previous one is, or 0
	name         uint32
}

const (
	entryBytes = 40
	// A log is sealed when it has so many entries for each object, within these bounds.
	entriesPerObject         = 8
	leastEntries, maxEntries = 4 << 10, 128 << 10
)

func (l *log) run(e *entry) run {
	r := run{period{e.first, e.first + geo.Time(e.length), e.step}, datum{word: e.word}}
	if e.word.isText() {
		r.datum = datum{e.word.unplaced(), l.texts[e.word.place()]}
	}
	return r
}

// A logWriter is the writer's side of a shard's log.
type logWriter struct {
	log
	entered, named, texted int // how much of each slice is in use
	extent                 extent
	bytes                  int64
	lastLen                int // of the log before
}

// limit returns how many bytes a shard's log may take.
func (w *logWriter) limit(s *Store, t *table) int64 {
	bytes := min(max(t.live*entriesPerObject, leastEntries), maxEntries) * entryBytes
	if s.Budget > 0 {
		return min(bytes, max(s.Budget/int64(s.Shards)/2, 64*entryBytes))
	}
	return bytes
}

func (w *logWriter) isFull(s *Store, t *table) bool {
	return w.entered > 0 && w.bytes-int64(len(w.entries)-w.entered)*entryBytes >= w.limit(s, t)
}

// keep adds a run to its object's history. The run is not in force after until.
func (sh *shard) keep(r object, name Name, ended run, until, arrival geo.Time) {
	if !sh.store.History {
		return
	}
	w := &sh.log
	n := slices.Index(w.names[:w.named], name)
	if w.entered == len(w.entries) || n < 0 && w.named == len(w.names) || ended.word.isText() && w.texted == len(w.texts) {
		sh.growLog(ended.word.isText())
	}
	if n < 0 {
		n, w.names[w.named], w.named = w.named, name, w.named+1
	}
	if ended.word.isText() {
		ended.word |= word(w.texted)
		w.texts[w.texted], w.texted, w.bytes = ended.text, w.texted+1, w.bytes+16+int64(len(ended.text))
	}
	number, e := w.base+uint64(w.entered), &w.entries[w.entered]
	e.id, e.first, e.word, e.length, e.step, e.name = r.id(), ended.first, ended.word, uint32(ended.last-ended.first), ended.step, uint32(n)
	if head := r[headWord]; head >= w.base {
		e.back = uint32(number - head)
	}
	w.extent = w.extent.union(extent{ended.first, ended.last, until, arrival, arrival})
	w.entered++
	offheap.Release(&r[headWord], number)
}

// growLog makes room for one more entry.
func (sh *shard) growLog(hasText bool) {
	w := &sh.log
	if w.entered == 0 {
		w.base, w.extent = max(w.base, sealedHead+1), noExtent
	}
	if had := len(w.entries); w.entered == had {
		// A full log is sealed only after the batch at hand, so it may run a little over.
		full := int(w.limit(sh.store, sh.table.Load()) / entryBytes)
		w.entries = grown(w.entries, max(min(max(2*had, w.lastLen+w.lastLen/16, 8), full+full/16), had+had/8+1))
		w.bytes += int64(len(w.entries)-had) * entryBytes
	}
	if w.named == len(w.names) {
		w.names = grown(w.names, 2*w.named+4)
	}
	if hasText && w.texted == len(w.texts) {
		w.texts = grown(w.texts, 2*w.texted+4)
	}
	sh.publish(func(p *past) { p.log = w.log })
}

func grown[T any](items []T, n int) []T {
	more := make([]T, n)
	copy(more, items)
	return more
}

// freeze turns the log into a piece, which is sealed in the background or by its first reader.
// If the one before is still waiting the writer seals that, which is the backpressure.
func (sh *shard) freeze() {
	if pieces := sh.past.Load().pieces; len(pieces) > 0 {
		pieces[len(pieces)-1].seal()
	}
	sh.cut()
	sh.mergeLater()
}

// cut is freeze in constant time.
func (sh *shard) cut() {
	w := &sh.log
	if w.entered == 0 {
		return
	}
	frozen, bytes, s := w.log, w.bytes, sh.store
	frozen.entries = frozen.entries[:w.entered]
	*w = logWriter{log: log{base: w.base + uint64(w.entered)}, lastLen: w.entered, extent: w.extent}
	sh.charge()
	s.present.Add(bytes)
	sh.publish(func(p *past) {
		floor, next := lastTime(p.pieces), sh.newPiece(w.extent)
		next.unsealed = func() {
			next.setImage(s, s.seal(&frozen, floor))
			s.present.Add(-bytes)
		}
		p.log, p.pieces = w.log, append(slices.Clip(p.pieces), next)
	})
}

// seal returns the block of a log. No older run of its objects is later than floor.
func (s *Store) seal(l *log, floor geo.Time) []byte {
	type head struct {
		hash  uint64
		entry int
	}
	var heads []head
	isFollowed := make([]bool, len(l.entries))
	for i := range slices.Backward(l.entries) {
		if !isFollowed[i] {
			heads = append(heads, head{sharding.Key(l.entries[i].id), i})
		}
		isFollowed[i-int(l.entries[i].back)] = true
	}
	slices.SortFunc(heads, func(a, b head) int { return cmp.Compare(a.hash, b.hash) })
	b := newBuilder()
	for _, h := range heads {
		var to *series
		for i, name := h.entry, -1; ; i -= int(l.entries[i].back) {
			e := &l.entries[i]
			if int(e.name) != name {
				to, name = seriesOf(b, l.names[e.name].Value()), int(e.name)
			}
			if to.runs = append(to.runs, l.run(e)); e.back == 0 {
				break
			}
		}
		for i := range b.object {
			slices.Reverse(b.object[i].runs)
		}
		normalise(b, floor, s.reportsOf(l.entries[h.entry].id))
		b.endObject(l.entries[h.entry].id)
	}
	return b.finish()
}

// normalise puts the series of the object at hand in the order of time, and joins their
// repeats. It leaves one that may overlap an older piece, since a joined run could overrule
// that piece's values; and one whose object's reports cannot be read.
func normalise(b *builder, floor geo.Time, reports reportsFunc) {
	for i := range b.object {
		runs := b.object[i].runs
		if len(runs) < 2 || slices.ContainsFunc(runs, func(r run) bool { return r.first <= floor }) {
			continue
		}
		if ordered, err := resolve(runs, geo.MinTime, geo.MaxTime, reports); err == nil {
			b.object[i].runs = coalesce(ordered)
		}
	}
}
