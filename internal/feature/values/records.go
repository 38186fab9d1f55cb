package values

// The records of the log and of a checkpoint. docs/format/values.md has their layouts.

import (
	"cmp"
	"encoding/binary"
	"slices"
	"unique"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/condition"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/sharding"
	"github.com/mmgrid/mmgrid/internal/storage/record"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
)

// wholeNumber is a stored kind beside those of geo: a number that is an integer.
const wholeNumber = 4

func appendNumber(dst []byte, x float64) []byte {
	if whole := int64(int32(x)); float64(whole) == x {
		return binary.AppendVarint(append(dst, wholeNumber), whole)
	}
	return record.AppendFloat64(append(dst, byte(geo.KindNumber)), x)
}

func appendValue(dst []byte, v geo.Value) []byte {
	switch v.Kind {
	case geo.KindNumber:
		return appendNumber(dst, v.Number)
	case geo.KindText:
		return record.AppendString(append(dst, byte(v.Kind)), v.Text)
	default:
		return append(dst, byte(v.Kind))
	}
}

func readValue(r *record.Reader) geo.Value {
	v := geo.Value{Kind: geo.Kind(r.Byte())}
	switch v.Kind {
	case wholeNumber:
		v = geo.Number("", float64(r.Varint()))
	case geo.KindNumber:
		v.Number = r.Float64()
	case geo.KindText:
		v.Text = r.Text()
	default:
	}
	if condition.CheckValue(v) != nil {
		r.Fail()
	}
	return v
}

func readName(r *record.Reader) Name {
	name := unique.Make(r.Text())
	if condition.CheckName(name.Value()) != nil {
		r.Fail()
	}
	return name
}

// readNames reads a list of different names. A shard can have any number: replicas and
// replay do not apply MaxNames, and writers that race can pass it.
func readNames(r *record.Reader) (names []Name) {
	seen := map[Name]bool{}
	for range r.Count(2) {
		name := readName(r)
		if seen[name] {
			r.Fail()
			return nil
		}
		names, seen[name] = append(names, name), true
	}
	return names
}

// Log emits the records of the batch's rows from start to end. A report shares its record with
// its values, so a crash keeps both or neither.
func (b *Batch) Log(scratch []byte, start, end int, emit record.Emit) []byte {
	const cellsPerRecord = 4096
	for start < end {
		n := min(end-start, max(cellsPerRecord/len(b.Columns), 1))
		kind := record.ValuedRows
		if scratch = scratch[:0]; !b.Reported {
			kind, scratch = record.Values, binary.AppendVarint(scratch, int64(b.Previous))
		}
		scratch = binary.AppendUvarint(binary.AppendUvarint(scratch, uint64(n)), uint64(len(b.Columns)))
		for i := range b.Columns {
			scratch = record.AppendString(scratch, b.Columns[i].Name)
			for _, cell := range b.Cells[start : start+n] {
				scratch = appendValue(scratch, b.Columns[i].Value(int(cell)))
			}
		}
		scratch = record.AppendRows(scratch, b.Rows[start:start+n], b.Arrival)
		emit(kind, scratch)
		start += n
	}
	return scratch
}

// Decode sets b to what [Batch.Log] emitted, in b's memory.
func (b *Batch) Decode(kind record.Kind, payload []byte, space *fixed.Space) (err error) {
	r := record.NewReader(payload)
	if b.Reported = kind == record.ValuedRows; !b.Reported {
		b.Previous = geo.Time(r.Varint())
	}
	rows := r.Count(1)
	columns := r.Count(rows + 1)
	if columns == 0 || columns > MaxNames {
		return record.ErrMalformed
	}
	b.Columns, b.Names, b.Cells = slices.Grow(b.Columns[:0], columns)[:columns], b.Names[:0], b.Cells[:0]
	for i := range b.Columns {
		if b.Names = append(b.Names, readName(r)); slices.Contains(b.Names[:i], b.Names[i]) {
			return record.ErrMalformed
		}
		b.Columns[i].Name = b.Names[i].Value()
		b.Columns[i].Reset()
		for range rows {
			b.Columns[i].Append(readValue(r))
		}
	}
	for i := range rows {
		b.Cells = append(b.Cells, int32(i))
	}
	b.Rows, b.Arrival, err = record.DecodeRows(b.Rows[:0], r.Rest(), space)
	if len(b.Rows) != rows || b.Reported && slices.ContainsFunc(b.Rows, fixed.Row.IsTombstone) {
		return record.ErrMalformed
	}
	return cmp.Or(err, r.Close())
}

// savedCells is the payloads of the records of a shard's cells.
type savedCells [][]byte

// save gives the running snapshot the shard's cells, before they change.
func (sh *shard) save() {
	const recordBytes = 256 << 10
	saved, t := sh.saved, sh.table.Load()
	sh.saved = nil
	var payload []byte
	var arrival geo.Time
	for _, r := range t.all() {
		if payload == nil {
			arrival, payload = 0, binary.AppendUvarint(nil, uint64(len(t.columns)))
			for i := range t.columns {
				payload = record.AppendString(payload, t.columns[i].name.Value())
			}
		}
		payload = binary.AppendVarint(binary.AppendUvarint(payload, uint64(r.id())), int64(r[arrivalWord])-int64(arrival))
		arrival = geo.Time(r[arrivalWord])
		if payload = sh.appendCells(append(payload, byte(min(r[headWord], sealedHead))), t, r); len(payload) >= recordBytes {
			*saved, payload = append(*saved, payload), nil
		}
	}
	if payload != nil {
		*saved = append(*saved, payload)
	}
}

func (sh *shard) appendCells(dst []byte, t *table, r object) []byte {
	last := geo.Time(r[arrivalWord])
	for col := range t.columns {
		c := r.cell(col)
		if !c.used {
			dst = append(dst, byte(geo.KindAbsent))
			continue
		}
		dst = binary.AppendVarint(appendValue(dst, sh.texts.datum(c.word).value("")), int64(c.last-last))
		dst = binary.AppendUvarint(binary.AppendUvarint(dst, uint64(c.last-c.first)), uint64(c.step+1)<<streakBits|uint64(c.streak))
		last = c.last
	}
	return dst
}

// RestoreCells replays a [record.Cells] record, after those of the grid's objects. Nobody
// else has the store yet.
func (s *Store) RestoreCells(payload []byte) error {
	r := record.NewReader(payload)
	names, shards, arrival := readNames(r), s.open(), geo.Time(0)
	for r.More() && len(names) > 0 {
		id := geo.ID(r.Uvarint())
		arrival += geo.Time(r.Varint())
		hash, head := sharding.Key(id), uint64(min(r.Byte(), sealedHead))
		sh := &shards[sharding.OfKey(hash, len(shards))]
		sh.prepare(names)
		t := sh.table.Load()
		if t.isFull() {
			t = sh.replaceTable(t.names())
		}
		if t.find(id, hash) >= 0 {
			return record.ErrMalformed
		}
		slot := t.add(id, hash)
		o := t.record(slot)
		o[arrivalWord] = uint64(arrival)
		offheap.Release(&o[headWord], head)
		sh.readCells(r, t, slot, names)
		t.show(o, 0, s.Host.Has(id))
		sh.charge()
	}
	return r.Close()
}

func (sh *shard) readCells(r *record.Reader, t *table, slot int, names []Name) {
	arrival := geo.Time(t.record(slot)[arrivalWord])
	last := arrival
	for _, name := range names {
		v := readValue(r)
		if v.Kind == geo.KindAbsent {
			continue
		}
		last += geo.Time(r.Varint())
		length, shape := geo.Time(r.Uvarint()), r.Uvarint()
		c := cell{period: period{last - length, last, uint32(shape>>streakBits) - 1}, streak: uint8(shape % (1 << streakBits)), used: true}
		if !c.isValid() {
			r.Fail()
			return
		}
		if v.Kind == geo.KindText {
			c.word = sh.texts.acquire(v.Text)
		}
		if v.Kind == geo.KindNumber {
			c.word = numberWord(v.Number)
		}
		col := t.column(name)
		t.columns[col].arrival = max(t.columns[col].arrival, arrival)
		sh.setRun(t, slot, col, &cell{}, &c)
	}
}

// appendPiece appends the start of a [record.Block] record. The file's serial is 0 if the
// block follows.
func appendPiece(dst []byte, p *piece, serial uint64, offset int) []byte {
	for _, t := range [...]geo.Time{p.from, p.to - p.from, p.until - p.to, p.oldest, p.newest - p.oldest} {
		dst = binary.AppendVarint(dst, int64(t))
	}
	for _, n := range [...]uint64{p.keys.least >> 32, p.keys.most >> 32, uint64(p.size()), serial, uint64(offset)} {
		dst = binary.AppendUvarint(dst, n)
	}
	return dst
}

// RestoreBlock replays a [record.Block] record, after [Store.RestoreFile] of its file.
func (s *Store) RestoreBlock(payload []byte) error {
	r := record.NewReader(payload)
	var e extent
	e.from = geo.Time(r.Varint())
	e.to = e.from + geo.Time(r.Varint())
	e.until, e.oldest = e.to+geo.Time(r.Varint()), geo.Time(r.Varint())
	e.newest = e.oldest + geo.Time(r.Varint())
	keys := hashRange{r.Uvarint() << 32, r.Uvarint()<<32 | (1<<32 - 1)}
	size, serial, offset := r.Uvarint(), r.Uvarint(), r.Uvarint()
	im := &image{bytes: slices.Clone(r.Rest())}
	if r.Close() != nil || keys.least > keys.most || !s.History {
		return record.ErrMalformed
	}
	if serial == 0 {
		if checkBlock(im.bytes) != nil {
			return record.ErrMalformed
		}
		im.charge(s)
	} else if found, err := s.files.locate(im, serial, offset, size); !found {
		return err
	}
	shards := s.open()
	first, last := sharding.OfKey(keys.least, len(shards)), sharding.OfKey(keys.most, len(shards))
	for i := first; i <= last; i++ {
		own := rangeOf(i, len(shards))
		p := &piece{extent: e, keys: hashRange{max(keys.least, own.least), min(keys.most, own.most)}}
		p.image.Store(im)
		shards[i].publish(func(past *past) { past.pieces = append(past.pieces, p) })
	}
	return nil
}
