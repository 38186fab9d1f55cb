package record

import (
	"encoding/binary"
	"math"

	"github.com/mmgrid/mmgrid/geo"
)

// AppendLabel appends the payload of a [Name] or a [Position] record.
func AppendLabel(dst []byte, number uint64, text string) []byte {
	return AppendString(binary.LittleEndian.AppendUint64(dst, number), text)
}

// DecodeLabel returns what [AppendLabel] was given.
func DecodeLabel(payload []byte) (number uint64, text string, err error) {
	r := NewReader(payload)
	return r.Uint64(), r.Text(), r.Close()
}

// AppendTags appends the payload of a [Tags] record.
func AppendTags(dst []byte, id geo.ID, tags []string) []byte {
	return AppendStrings(AppendIDs(dst, id), tags)
}

// DecodeTags returns what [AppendTags] was given.
func DecodeTags(payload []byte) (id geo.ID, tags []string, err error) {
	r := NewReader(payload)
	return geo.ID(r.Uint64()), r.Texts(), r.Close()
}

// AppendForget appends the payload of a [Forget] record.
func AppendForget(dst []byte, id geo.ID, from, to geo.Time) []byte {
	return binary.AppendVarint(binary.AppendVarint(AppendIDs(dst, id), int64(from)), int64(to))
}

// DecodeForget returns what [AppendForget] was given.
func DecodeForget(payload []byte) (id geo.ID, from, to geo.Time, err error) {
	r := NewReader(payload)
	return geo.ID(r.Uint64()), geo.Time(r.Varint()), geo.Time(r.Varint()), r.Close()
}

// AppendCount appends the payload of a [Fleet] record.
func AppendCount(dst []byte, n int) []byte { return binary.AppendUvarint(dst, uint64(n)) }

// DecodeCount returns what [AppendCount] was given.
func DecodeCount(payload []byte) (int, error) {
	r := NewReader(payload)
	n := r.Uvarint()
	if n > math.MaxInt/4 {
		return 0, ErrMalformed
	}
	return int(n), r.Close()
}

// AppendIDs appends the payload of a record that lists objects.
func AppendIDs(dst []byte, ids ...geo.ID) []byte {
	for _, id := range ids {
		dst = binary.LittleEndian.AppendUint64(dst, uint64(id))
	}
	return dst
}

// DecodeIDs returns what [AppendIDs] was given.
func DecodeIDs(payload []byte) ([]geo.ID, error) {
	ids := make([]geo.ID, len(payload)/8)
	r := NewReader(payload)
	for i := range ids {
		ids[i] = geo.ID(r.Uint64())
	}
	return ids, r.Close()
}

// AppendDeadline appends an object to the payload of a [Deadlines] record.
func AppendDeadline(dst []byte, id geo.ID, at geo.Time) []byte {
	return binary.AppendVarint(AppendIDs(dst, id), int64(at))
}
