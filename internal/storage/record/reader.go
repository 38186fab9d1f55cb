package record

import (
	"encoding/binary"
	"errors"
	"math"
)

// ErrMalformed is the error of a payload that does not have its kind's layout.
var ErrMalformed = errors.New("malformed record")

// A Reader takes a payload apart. After a read that does not fit, all reads
// return zero and [Reader.Close] returns the error, so a decoder checks once.
type Reader struct {
	rest []byte
	bad  bool
}

// NewReader returns a Reader of payload.
func NewReader(payload []byte) *Reader { return &Reader{rest: payload} }

// Fail marks the payload as malformed.
func (r *Reader) Fail() { r.rest, r.bad = nil, true }

// More reports whether there is more to read.
func (r *Reader) More() bool { return len(r.rest) > 0 }

// Close returns [ErrMalformed] unless the payload was read exactly to its end.
func (r *Reader) Close() error {
	if r.bad || r.More() {
		return ErrMalformed
	}
	return nil
}

// Bytes returns the next n bytes, which are part of the payload, or nil.
func (r *Reader) Bytes(n int) []byte {
	if n < 0 || n > len(r.rest) {
		r.Fail()
		return nil
	}
	b := r.rest[:n]
	r.rest = r.rest[n:]
	return b
}

// Rest returns all the bytes that are left, which are part of the payload.
func (r *Reader) Rest() []byte { return r.Bytes(len(r.rest)) }

// Uint reads an unsigned number of width bytes, up to 8.
func (r *Reader) Uint(width int) uint64 {
	if len(r.rest) >= 8 {
		v := binary.LittleEndian.Uint64(r.rest) & (1<<(8*uint(width)) - 1)
		r.rest = r.rest[width:]
		return v
	}
	var word [8]byte
	copy(word[:], r.Bytes(width))
	return binary.LittleEndian.Uint64(word[:])
}

// Byte reads one byte.
func (r *Reader) Byte() byte { return byte(r.Uint(1)) }

// Uint64 reads eight bytes.
func (r *Reader) Uint64() uint64 { return r.Uint(8) }

// Float64 reads what [AppendFloat64] wrote.
func (r *Reader) Float64() float64 { return math.Float64frombits(r.Uint64()) }

// Uvarint reads an unsigned varint.
func (r *Reader) Uvarint() uint64 {
	v, n := binary.Uvarint(r.rest)
	if n <= 0 {
		r.Fail()
		return 0
	}
	r.rest = r.rest[n:]
	return v
}

// Varint reads a signed varint.
func (r *Reader) Varint() int64 {
	zigzag := r.Uvarint()
	return int64(zigzag>>1) ^ -int64(zigzag&1)
}

// Count reads an unsigned varint that counts items of at least size bytes each.
// It fails unless that many can follow, so the count is safe to allocate by.
func (r *Reader) Count(size int) int {
	n := r.Uvarint()
	if n > uint64(len(r.rest)/size) {
		r.Fail()
		return 0
	}
	return int(n)
}

// Text reads what [AppendString] wrote.
func (r *Reader) Text() string { return string(r.Bytes(r.Count(1))) }

// Texts reads what [AppendStrings] wrote.
func (r *Reader) Texts() []string {
	texts := make([]string, r.Count(1))
	for i := range texts {
		texts[i] = r.Text()
	}
	return texts
}

// AppendFloat64 appends the eight bytes of v.
func AppendFloat64(dst []byte, v float64) []byte {
	return binary.LittleEndian.AppendUint64(dst, math.Float64bits(v))
}

// AppendString appends the length of s and its bytes.
func AppendString(dst []byte, s string) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(s))), s...)
}

// AppendStrings appends the number of texts and each of them.
func AppendStrings(dst []byte, texts []string) []byte {
	dst = binary.AppendUvarint(dst, uint64(len(texts)))
	for _, s := range texts {
		dst = AppendString(dst, s)
	}
	return dst
}
