package record

import (
	"encoding/binary"

	"github.com/mmgrid/mmgrid/internal/sys/offheap"
)

// Append appends a record: its kind, the length of its payload, and that.
func Append(dst []byte, kind Kind, payload []byte) []byte {
	return append(binary.AppendUvarint(append(dst, byte(kind)), uint64(len(payload))), payload...)
}

// Record reads what [Append] wrote. The payload is nil if it is malformed.
func (r *Reader) Record() (Kind, []byte) { return Kind(r.Byte()), r.Bytes(r.Count(1)) }

// A Buffer holds records in memory, most of it outside the Go heap, so it must
// be drained. The zero value is empty.
type Buffer struct {
	chunks []chunk
}

type chunk struct {
	memory  offheap.Buffer[byte]
	records []byte
}

// Chunks grow eightfold between these. The greatest is two huge pages.
const leastChunk, greatestChunk = 8 << 10, 4 << 20

// Add is an [Emit].
func (b *Buffer) Add(kind Kind, payload []byte) {
	var last []byte
	if len(b.chunks) > 0 {
		last = b.chunks[len(b.chunks)-1].records
	}
	if size := 1 + binary.MaxVarintLen64 + len(payload); len(last)+size > cap(last) {
		var c chunk
		last = c.memory.Take(max(size, leastChunk, min(8*cap(last), greatestChunk)))[:0]
		b.chunks = append(b.chunks, c)
	}
	b.chunks[len(b.chunks)-1].records = Append(last, kind, payload)
}

// Drain emits the records in order, and gives their memory back as it goes.
func (b *Buffer) Drain(emit Emit) {
	for _, c := range b.chunks {
		for r := NewReader(c.records); r.More(); {
			emit(r.Record())
		}
		c.memory.Free()
	}
	b.chunks = nil
}
