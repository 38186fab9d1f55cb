package object

import (
	"math"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pgrid/cell"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
)

// A Record is an object's state. Its methods are for the writer.
type Record struct {
	id  geo.ID
	pos fixed.Pos
	// stamp is the time of the newest entry, above the flags.
	stamp int64
	// place is the velocity, above the handle of the object's slot in the grid.
	place uint64
	prev  previous
}

// The flags of a stamp.
const (
	layerBits = 15     // the number of the slot's layer
	writing   = 1 << 4 // a write is under way
	saved     = 1 << 5 // the running snapshot has the object
	flagBits  = 8

	// vacant is the stamp of a record that belongs to no object.
	vacant = math.MinInt64
)

const (
	handleBits = 1<<cell.HandleBits - 1
	speedBits  = 15 // The greatest code of a speed is 18,902, and of a heading 3,600.
)

func packVel(v fixed.Vel) uint64 {
	return (uint64(v.SpeedCode()) | uint64(v.HeadingCode())<<speedBits) << cell.HandleBits
}

func unpackVel(place uint64) fixed.Vel {
	v := place >> cell.HandleBits
	return fixed.VelOf(uint16(v&(1<<speedBits-1)), uint16(v>>speedBits))
}

// ID returns the record's object.
func (r *Record) ID() geo.ID { return r.id }

// Pos returns the position, which is Nowhere if the object is absent.
func (r *Record) Pos() fixed.Pos { return r.pos }

// Vel returns the reported velocity.
func (r *Record) Vel() fixed.Vel { return unpackVel(r.place) }

// Time returns the time of the newest entry.
func (r *Record) Time() geo.Time { return geo.Time(r.stamp >> flagBits) }

// Handle returns the handle of the object's slot, or 0 if it is absent.
func (r *Record) Handle() cell.Handle { return cell.Handle(r.place & handleBits) }

// Layer returns the number of that slot's layer.
func (r *Record) Layer() uint8 { return uint8(r.stamp & layerBits) }

// Point points the record at a slot, or at none, in the one order of all atomic operations.
func (r *Record) Point(h cell.Handle, layer uint8) {
	offheap.Release(&r.stamp, r.stamp&^layerBits|int64(layer))
	offheap.Store(&r.place, r.place&^handleBits|uint64(h))
}

// IsSaved reports whether the record is marked as being in the running snapshot.
func (r *Record) IsSaved() bool { return r.stamp&saved != 0 }

// ToggleSaved sets that mark or clears it.
func (r *Record) ToggleSaved() { offheap.Release(&r.stamp, r.stamp^saved) }

// Begin starts a write, which [Ref.Advance] or [Map.Set] ends.
func (r *Record) Begin() { offheap.Release(&r.stamp, r.stamp|writing) }

// AdvanceInCell is a whole write of a later report, which keeps the object in its slot.
// It is Begin, a move of the slot and [Ref.Advance] in a third of the instructions. It
// does nothing and returns false if a previous fix is too far away for that.
func (r *Record) AdvanceInCell(row *fixed.Row, slot cell.Slot) bool {
	stamp, pos := r.stamp, row.Pos
	x, y := zigzag(pos, r.pos)
	code, fits := delta(x, y, row.Time-geo.Time(stamp>>flagBits))
	if !fits || r.prev&widthMask == farFix {
		return false
	}
	offheap.Release(&r.stamp, stamp|writing)
	slot.Move(pos)
	offheap.Release(&r.prev, code)
	offheap.Release(&r.pos, pos)
	offheap.Release(&r.place, r.place&handleBits|packVel(row.Vel))
	offheap.Release(&r.stamp, int64(row.Time)<<flagBits|offheap.Load(&r.stamp)&(layerBits|saved))
	return true
}

func (r *Record) end(row *fixed.Row) {
	offheap.Release(&r.pos, row.Pos)
	offheap.Release(&r.place, r.place&handleBits|packVel(row.Vel))
	// The atomic load keeps a compiler from dropping Begin's store as overwritten.
	offheap.Release(&r.stamp, int64(row.Time)<<flagBits|offheap.Load(&r.stamp)&(layerBits|saved))
}
