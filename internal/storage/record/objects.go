package record

import (
	"encoding/binary"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// The flags of an object say which of its fields are stored.
const (
	hasVelocity = 1 << iota
	hasArrival  // one that differs from that of the object before
	hasPrevious
	objectFlags = 1<<iota - 1
)

// AppendObjects appends the payload of an [Objects] record. It is delta-coded: an ID and the
// times by those of the object before, and the previous report by the newest.
func AppendObjects(dst []byte, objects []fixed.Object) []byte {
	before, unheard := new(fixed.Object), fixed.Unheard(0)
	for i := range objects {
		o, flags := &objects[i], len(dst)
		dst = binary.AppendUvarint(append(dst, 0), uint64(o.Row.ID^before.Row.ID))
		dst = binary.LittleEndian.AppendUint64(dst, uint64(o.Row.Pos))
		dst = binary.AppendVarint(dst, int64(o.Row.Time-before.Row.Time))
		if o.Row.Vel != 0 {
			dst[flags] |= hasVelocity
			dst = binary.LittleEndian.AppendUint32(dst, uint32(o.Row.Vel))
		}
		if o.Arrival != before.Arrival {
			dst[flags] |= hasArrival
			dst = binary.AppendVarint(dst, int64(o.Arrival-before.Arrival))
		}
		if o.PrevTime != unheard.PrevTime || o.PrevPos != unheard.PrevPos {
			dst[flags] |= hasPrevious
			dst = binary.AppendUvarint(dst, uint64(o.Row.Time-o.PrevTime))
			dst = binary.AppendVarint(dst, int64(int32(o.PrevPos.X()-o.Row.Pos.X())))
			dst = binary.AppendVarint(dst, int64(int32(o.PrevPos.Y()-o.Row.Pos.Y())))
		}
		before = o
	}
	return dst
}

// DecodeObjects appends the objects of a payload that [AppendObjects] made. It refuses one
// that no engine in that space could have had.
func DecodeObjects(dst []fixed.Object, payload []byte, space *fixed.Space) ([]fixed.Object, error) {
	var o fixed.Object
	unheard := fixed.Unheard(0)
	for r := NewReader(payload); r.More(); dst = append(dst, o) {
		flags := r.Byte()
		o.Row.ID ^= geo.ID(r.Uvarint())
		o.Row.Pos = fixed.Pos(r.Uint64())
		o.Row.Time += geo.Time(r.Varint())
		o.Row.Vel, o.PrevPos, o.PrevTime = 0, unheard.PrevPos, unheard.PrevTime
		if flags&hasVelocity != 0 {
			o.Row.Vel = fixed.Vel(r.Uint(4))
		}
		if flags&hasArrival != 0 {
			o.Arrival += geo.Time(r.Varint())
		}
		if flags&hasPrevious != 0 {
			o.PrevTime = o.Row.Time - geo.Time(r.Uvarint())
			o.PrevPos = fixed.At(o.Row.Pos.X()+uint32(r.Varint()), o.Row.Pos.Y()+uint32(r.Varint()))
		}
		if r.bad || flags > objectFlags || !possibleState(space, &o.State) {
			return dst, ErrMalformed
		}
	}
	return dst, nil
}

// DecodeStates is [DecodeObjects] for a [States] record.
func DecodeStates(dst []fixed.Object, payload []byte, space *fixed.Space) ([]fixed.Object, error) {
	var o fixed.Object
	for r := NewReader(payload); r.More(); dst = append(dst, o) {
		o.Row.ID, o.Row.Pos, o.Row.Vel = geo.ID(r.Uint64()), fixed.Pos(r.Uint64()), fixed.Vel(r.Uint(4))
		o.PrevPos = fixed.Pos(r.Uint64())
		o.Row.Time += geo.Time(r.Varint())
		o.Arrival += geo.Time(r.Varint())
		o.PrevTime = o.Row.Time - geo.Time(r.Varint())
		if r.bad || !possibleState(space, &o.State) {
			return dst, ErrMalformed
		}
	}
	return dst, nil
}

func possibleState(space *fixed.Space, s *fixed.State) bool {
	return possibleInState(space, s.Row) && possibleInState(space, fixed.Row{ID: s.Row.ID, Time: s.PrevTime, Pos: s.PrevPos})
}

// possibleInState also allows the row that stands for no entry.
func possibleInState(space *fixed.Space, r fixed.Row) bool {
	return possible(space, r) || r == fixed.Unheard(r.ID).Row
}
