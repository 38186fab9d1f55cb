package record

import (
	"encoding/binary"

	"github.com/mmgrid/mmgrid/internal/sys/offheap"
)

// Append appends a record: its kind, the length of its payload, and that.
func Append(dst []byte, kind Kind, payload []byte) []byte {
	return append(binary.AppendUvarint(append(dst, byte(kind)), uint64(len(payload))), payload...)
}

// AppendInPlace is [Append] for a payload of less than 2 MiB, which fill appends. That saves
// a copy, and pads the length to three bytes.
func AppendInPlace(dst []byte, kind Kind, fill func([]byte) []byte) []byte {
	const more = 0x80
	at := len(dst) + 1
	dst = fill(append(dst, byte(kind), 0, 0, 0))
	n := len(dst) - at - 3
	dst[at], dst[at+1], dst[at+2] = byte(n)|more, byte(n>>7)|more, byte(n>>14)
	return dst
}

// Record reads what [Append] wrote. The payload is nil if it is malformed.
func (r *Reader) Record() (Kind, []byte) { return Kind(r.Byte()), r.Bytes(r.Count(1)) }

// A Buffer holds records in memory, most of it outside the Go heap, so it must
// be drained. The zero value is empty.
type Buffer struct {
	blocks []block
}

type block struct {
	memory  offheap.Buffer[byte]
	records []byte
}

// Blocks grow eightfold between these. The greatest is two huge pages.
const leastBlock, greatestBlock = 8 << 10, 4 << 20

// Add is an [Emit].
func (b *Buffer) Add(kind Kind, payload []byte) {
	var last []byte
	if len(b.blocks) > 0 {
		last = b.blocks[len(b.blocks)-1].records
	}
	if size := 1 + binary.MaxVarintLen64 + len(payload); len(last)+size > cap(last) {
		var c block
		last = c.memory.Take(max(size, leastBlock, min(8*cap(last), greatestBlock)))[:0]
		b.blocks = append(b.blocks, c)
	}
	b.blocks[len(b.blocks)-1].records = Append(last, kind, payload)
}

// Drain emits the records in order, and gives their memory back as it goes.
func (b *Buffer) Drain(emit Emit) {
	for _, c := range b.blocks {
		for r := NewReader(c.records); r.More(); {
			emit(r.Record())
		}
		c.memory.Free()
	}
	b.blocks = nil
}
