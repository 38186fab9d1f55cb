package record

import (
	"encoding/binary"
	"math"
	"time"
)

// AppendEnvelope appends the start of the payload of an [Envelope] record. The payload of
// the record within follows.
func AppendEnvelope(dst []byte, collection uint32, kind Kind) []byte {
	return append(binary.AppendUvarint(dst, uint64(collection)), byte(kind))
}

// DecodeEnvelope returns a collection's number and its record.
func DecodeEnvelope(payload []byte) (collection uint32, kind Kind, inner []byte, err error) {
	r := NewReader(payload)
	number, kind := r.Uvarint(), Kind(r.Byte())
	if inner = r.Bytes(len(r.rest)); number == 0 || number > math.MaxUint32 {
		r.Fail()
	}
	return uint32(number), kind, inner, r.Close()
}

// AppendLifetimes appends the payload of a [Lifetimes] record.
func AppendLifetimes(dst []byte, expireAfter, retention time.Duration) []byte {
	return binary.AppendVarint(binary.AppendVarint(dst, int64(expireAfter)), int64(retention))
}

// DecodeLifetimes returns what [AppendLifetimes] was given.
func DecodeLifetimes(payload []byte) (expireAfter, retention time.Duration, err error) {
	r := NewReader(payload)
	if expireAfter, retention = time.Duration(r.Varint()), time.Duration(r.Varint()); min(expireAfter, retention) < 0 {
		r.Fail()
	}
	return expireAfter, retention, r.Close()
}
