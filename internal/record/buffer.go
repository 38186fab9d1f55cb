package record

import (
	"encoding/binary"
	"sync"
)

// Append appends a record: its kind, the length of its payload, and that.
func Append(dst []byte, kind Kind, payload []byte) []byte {
	return append(binary.AppendUvarint(append(dst, byte(kind)), uint64(len(payload))), payload...)
}

// Record reads what [Append] wrote. The payload is nil if it is malformed.
func (r *Reader) Record() (Kind, []byte) { return Kind(r.Byte()), r.Bytes(r.Count(1)) }

// A Buffer holds records in memory. The zero value is empty.
type Buffer struct {
	chunks []*[]byte
}

const chunkSize = 1 << 20

// Writers wait while a checkpoint's buffers are filled, and touching fresh
// memory costs more than filling it.
var chunks = sync.Pool{New: func() any { return new(make([]byte, 0, chunkSize)) }}

// Add is an [Emit].
func (b *Buffer) Add(kind Kind, payload []byte) {
	const longestHead = 1 + binary.MaxVarintLen64
	if n := len(b.chunks); n == 0 || len(*b.chunks[n-1])+longestHead+len(payload) > chunkSize {
		b.chunks = append(b.chunks, chunks.Get().(*[]byte))
	}
	last := b.chunks[len(b.chunks)-1]
	*last = Append(*last, kind, payload)
}

// Drain emits the records in order, and leaves the buffer empty.
func (b *Buffer) Drain(emit Emit) {
	for _, chunk := range b.chunks {
		for r := NewReader(*chunk); r.More(); {
			emit(r.Record())
		}
		*chunk = (*chunk)[:0]
		chunks.Put(chunk)
	}
	b.chunks = nil
}
