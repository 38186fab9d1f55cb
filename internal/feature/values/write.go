package values

// A record is under a seqlock that also spans the report which its values came with.
//
//  1. Begin sets the record's writing flag. Only then does the engine move the object and
//     append to history.
//  2. End changes the cells, and then clears the flag and raises the stamp.
//  3. A reader loads the table and the stamp, waits while the flag is set, reads, and loads
//     both again. If neither has changed, no write came between.
//
// The grid tests a condition inside its own seqlock, so a report and the values that it was
// tested with were the object's at one instant: a reader that has the new report waits for
// step 2, and one that has the old report and the new values finds the grid's stamp changed.
//
// A scan reads many records' keys, so it goes by the shard's seq, which is odd during step 2.

import (
	"math"
	"strings"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/sharding"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

// A Batch is values for some objects.
type Batch struct {
	// Rows has the object and the time of each, with those of one shard together. Cells
	// says which cell of the Columns goes with each, and Names are those of the Columns.
	Rows    []fixed.Row
	Cells   []int32
	Columns []geo.Column
	Names   []Name
	Arrival geo.Time

	// Reported is set if the rows are reports. Otherwise Previous is the time of the report
	// before the one at the row's time, or NoReport.
	Reported bool
	Previous geo.Time
}

// NoReport is the [Batch.Previous] of values that are not set at the time of a report.
const NoReport geo.Time = math.MinInt64

// trustedStreak is after how many repeats at the times of consecutive reports a value is
// taken to come with every report.
const trustedStreak = 8

// A Writer applies a Batch in two steps. The zero value is ready, and can be used again.
type Writer struct {
	shares  []share
	hashes  []uint64
	slots   []int
	columns []int
	lines   []uintptr
}

// A share is the rows of one shard.
type share struct {
	*shard
	start, end int
}

// Begin hides the batch's objects from readers of values until [Writer.End].
func (w *Writer) Begin(s *Store, b *Batch) {
	shards := s.open()
	w.shares, w.hashes, w.slots = w.shares[:0], w.hashes[:0], w.slots[:0]
	for i := range b.Rows {
		hash := sharding.Key(b.Rows[i].ID)
		if sh := &shards[sharding.OfKey(hash, len(shards))]; i == 0 || w.shares[len(w.shares)-1].shard != sh {
			sh.prepare(b.Names)
			w.shares = append(w.shares, share{sh, i, i})
		}
		w.shares[len(w.shares)-1].end++
		w.hashes = append(w.hashes, hash)
	}
	if len(b.Rows) > 1 {
		w.prefetch()
	}
	for _, part := range w.shares {
		for !w.mark(part, b.Rows) {
			w.slots = w.slots[:part.start]
		}
	}
	if len(b.Rows) > 1 {
		w.prefetchKeys()
	}
}

// prefetchKeys loads the keys of the attributes that changed last time, while the grid is at work.
func (w *Writer) prefetchKeys() {
	w.lines = w.lines[:0]
	for _, part := range w.shares {
		t := part.table.Load()
		for col := range t.columns {
			for i := part.start; i < part.end && t.columns[col].isChanging; i++ {
				pair, _ := t.columns[col].pair(w.slots[i])
				w.lines = append(w.lines, offheap.Address(pair))
			}
			t.columns[col].isChanging = false
		}
	}
	simd.PrefetchToWrite(w.lines)
}

// prepare comes before each change of a shard. It adds the columns that the table lacks.
func (sh *shard) prepare(names []Name) {
	if sh.saved != nil {
		sh.save()
	}
	if all := sh.table.Load().namesWith(names); all != nil {
		sh.replaceTable(all)
	}
}

// prefetch is group prefetching of the tags, and then of the records.
func (w *Writer) prefetch() {
	w.lines = w.lines[:0]
	for _, part := range w.shares {
		t := part.table.Load()
		for _, hash := range w.hashes[part.start:part.end] {
			w.lines = append(w.lines, offheap.Address(&t.tags[t.home(hash)]))
		}
	}
	simd.Prefetch(w.lines)
	w.lines = w.lines[:0]
	for _, part := range w.shares {
		t := part.table.Load()
		for _, hash := range w.hashes[part.start:part.end] {
			w.lines = t.record(t.guess(hash)).appendLines(w.lines)
		}
	}
	simd.PrefetchToWrite(w.lines)
}

// mark is step 1 for a share. It must be repeated if it returns false: the table has grown.
func (w *Writer) mark(part share, rows []fixed.Row) bool {
	t := part.table.Load()
	for i := part.start; i < part.end; i++ {
		slot := t.find(rows[i].ID, w.hashes[i])
		if slot < 0 {
			if t.isFull() {
				part.replaceTable(t.names())
				return false
			}
			slot = t.add(rows[i].ID, w.hashes[i])
		}
		t.record(slot).hide()
		w.slots = append(w.slots, slot)
	}
	return true
}

func (r object) hide() { offheap.Release(&r[stampWord], r[stampWord]|writingFlag) }

// show ends a write of a record, which is stamped with the shard's next even seq.
func (t *table) show(r object, seq uint64, reported bool) {
	stamp := seq << flagBits
	if reported {
		stamp |= reportedFlag
	}
	if changed := int64(stamp&reportedFlag) - int64(r[stampWord]&reportedFlag); changed != 0 {
		offheap.Release(&t.reported, t.reported+changed/reportedFlag)
	}
	offheap.Release(&r[stampWord], stamp)
}

// End gives the objects their values, and shows them again.
func (w *Writer) End(b *Batch) {
	for _, part := range w.shares {
		t := part.table.Load()
		w.columns = w.columns[:0]
		for _, name := range b.Names {
			col := t.column(name)
			w.columns, t.columns[col].arrival = append(w.columns, col), b.Arrival
		}
		w.prefetchAgain(t, part)
		seq := part.seq.Add(1) + 1
		for i := part.start; i < part.end; i++ {
			part.writeRow(t, w.slots[i], w.columns, b, i)
		}
		for _, slot := range w.slots[part.start:part.end] {
			r := t.record(slot)
			t.show(r, seq, b.Reported || r[stampWord]&reportedFlag != 0 || part.store.Host.Has(r.id()))
		}
		part.seq.Store(seq)
		part.finish(t)
	}
	clear(w.shares)
}

// prefetchAgain brings a share's records and the end of its log back from the outer caches, to
// which the grid's work has pushed them.
func (w *Writer) prefetchAgain(t *table, part share) {
	w.lines = w.lines[:0]
	for _, slot := range w.slots[part.start:min(part.end, part.start+64)] {
		w.lines = t.record(slot).appendLines(w.lines)
	}
	for i, l := 0, &part.log; i < part.end-part.start && l.entered+i < len(l.entries); i++ {
		w.lines = append(w.lines, offheap.Address(&l.entries[l.entered+i]))
	}
	simd.PrefetchToWrite(w.lines)
}

// appendLines appends an address in each of a record's first cache lines, and in its last.
func (r object) appendLines(dst []uintptr) []uintptr {
	const mostLines = 4
	for i := 0; i < min(len(r), lineWords*mostLines); i += lineWords {
		dst = append(dst, offheap.Address(&r[i]))
	}
	return append(dst, offheap.Address(&r[len(r)-1]))
}

// finish ends a change of a shard, after its readers have been let in again.
func (sh *shard) finish(t *table) {
	if sh.log.isFull(sh.store, t) {
		sh.freeze()
	}
	sh.charge()
}

func (sh *shard) writeRow(t *table, slot int, columns []int, b *Batch, row int) {
	r, i, now := t.record(slot), int(b.Cells[row]), instant(b.Rows[row].Time, b.Reported)
	r[arrivalWord] = uint64(b.Arrival)
	for n, col := range columns {
		in, held := &b.Columns[n], r.word(col)
		var d datum
		same := held == null
		switch in.Kind(i) {
		case geo.KindAbsent:
			continue
		case geo.KindText:
			d.text, same = in.Texts[i], held.isText() && sh.texts.text(held) == in.Texts[i]
			if d.word = held.unplaced(); !same {
				d.word = textWord(d.text)
			}
		case geo.KindNumber:
			d.word = numberWord(in.Numbers[i])
			same = held == d.word
		default:
		}
		if same && b.Reported && r.carryOn(col, now.last) {
			continue
		}
		switch old := r.cell(col); {
		case now.last < old.last:
			sh.writeLate(t, r, col, &old, run{now, d}, same, b.Arrival)
		case same && old.used:
			sh.repeat(t, r, col, &old, now, b)
		default:
			sh.change(t, slot, col, &old, run{now, d}, b.Arrival)
		}
	}
}

// change gives a cell another value, at its run's last time or later.
func (sh *shard) change(t *table, slot, col int, old *cell, now run, arrival geo.Time) {
	if now.last == old.last {
		sh.backdated.Store(sh.seq.Load() + 1)
	}
	if old.used && old.first < now.first {
		sh.keep(t.record(slot), t.columns[col].name, run{old.period, sh.texts.datum(old.word)}, now.first, arrival)
	}
	sh.setRun(t, slot, col, old, &cell{period: now.period, word: sh.place(now.datum), used: true})
}

// place returns the word for a cell that is about to hold a datum.
func (sh *shard) place(d datum) word {
	if d.word.isText() {
		return sh.texts.acquire(d.text)
	}
	return d.word
}

// setRun replaces a cell and its key. A text in the new one has been placed.
func (sh *shard) setRun(t *table, slot, col int, old, now *cell) {
	c, k := &t.columns[col], now.word.key()
	c.used, c.isChanging = c.used+count(now.used)-count(old.used), true
	offheap.Release(&c.set, c.set+int64(count(now.word != null)-count(old.word != null)))
	t.record(slot).setCell(col, now)
	c.setKey(slot, k)
	if sig := c.signature.Load(); sig != nil && !sig.update(c, slot, k) {
		c.signature.Store(nil)
	}
	sh.texts.release(old.word)
}

func count(b bool) int {
	if b {
		return 1
	}
	return 0
}

// repeat gives a cell its own value again.
func (sh *shard) repeat(t *table, r object, col int, c *cell, now period, b *Batch) {
	if now.last == c.last {
		return
	}
	if !b.Reported {
		c.streak = min(c.streak+1, trustedStreak) * uint8(count(c.last == b.Previous))
	}
	if c.streak == trustedStreak || !sh.store.History {
		now.step = everyReport
	}
	if !sh.store.History {
		c.step = everyReport // No late value is kept, so only its ends matter.
	}
	if !c.extend(now) {
		sh.keep(r, t.columns[col].name, run{c.period, sh.texts.datum(c.word)}, now.first, b.Arrival)
		c.period = now
	}
	r.setCell(col, c)
}

// writeLate adds a value from before the end of a cell's run. The cell must stay the last
// to have arrived, so the part of its run that the value falls in goes to the log first.
func (sh *shard) writeLate(t *table, r object, col int, c *cell, late run, same bool, arrival geo.Time) {
	within := late.first >= c.first
	if !sh.store.History || same && within && c.step == everyReport && late.step == everyReport {
		return
	}
	sh.backdated.Store(sh.seq.Load() + 1)
	name := t.columns[col].name
	if within {
		sh.keep(r, name, run{c.period, sh.texts.datum(c.word)}, c.last, arrival)
		c.period = c.at(c.last)
		r.setCell(col, c)
	}
	late.text = strings.Clone(late.text)
	sh.keep(r, name, late, c.first, arrival)
}

// dropColumns takes the columns that are unwanted out of the table.
func (sh *shard) dropColumns(unwanted func(*column) bool) {
	t := sh.table.Load()
	for i := 0; t != nil && i < len(t.columns); i++ {
		if !unwanted(&t.columns[i]) {
			continue
		}
		names := t.names()[:i]
		for i++; i < len(t.columns); i++ {
			if !unwanted(&t.columns[i]) {
				names = append(names, t.columns[i].name)
			}
		}
		sh.replaceTable(names)
	}
}
