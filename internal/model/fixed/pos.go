package fixed

import "github.com/mmgrid/mmgrid/geo"

// A Pos is a stored position: steps east of the space's west edge in the low
// half, steps north of its south edge in the high half. Being one word, it is
// read and written atomically.
type Pos uint64

// Nowhere is in no space and in no Rect that a Space makes. A row that holds
// it is a tombstone.
const Nowhere = ^Pos(0)

// At returns the position x steps east and y steps north of the origin.
func At(x, y uint32) Pos { return Pos(x) | Pos(y)<<32 }

// X returns the steps east of the origin.
func (p Pos) X() uint32 { return uint32(p) }

// Y returns the steps north of the origin.
func (p Pos) Y() uint32 { return uint32(p >> 32) }

// A Rect is the positions from Min to Max, edges included. It is never empty
// and never wraps: what crosses the antimeridian takes two.
type Rect struct {
	Min, Max Pos
}

// Contains reports whether p is in r.
func (r Rect) Contains(p Pos) bool {
	return p.X()-r.Min.X() <= r.Max.X()-r.Min.X() && p.Y()-r.Min.Y() <= r.Max.Y()-r.Min.Y()
}

// Covers reports whether all of o is in r.
func (r Rect) Covers(o Rect) bool { return r.Contains(o.Min) && r.Contains(o.Max) }

// Intersect returns the positions that r and o share, if there are any.
func (r Rect) Intersect(o Rect) (Rect, bool) {
	west, south := max(r.Min.X(), o.Min.X()), max(r.Min.Y(), o.Min.Y())
	east, north := min(r.Max.X(), o.Max.X()), min(r.Max.Y(), o.Max.Y())
	return Rect{At(west, south), At(east, north)}, west <= east && south <= north
}

// Union returns the least Rect that covers r and o.
func (r Rect) Union(o Rect) Rect {
	return Rect{
		Min: At(min(r.Min.X(), o.Min.X()), min(r.Min.Y(), o.Min.Y())),
		Max: At(max(r.Max.X(), o.Max.X()), max(r.Max.Y(), o.Max.Y())),
	}
}

// Hull returns the least Rect that covers some, at least one.
func Hull(rects []Rect) Rect {
	all := rects[0]
	for _, r := range rects[1:] {
		all = all.Union(r)
	}
	return all
}

// A Row is a stored report, or the tombstone of an object.
type Row struct {
	ID   geo.ID
	Time geo.Time
	Pos  Pos
	Vel  Vel
}

// Tombstone returns the row that marks the object as gone from t on.
func Tombstone(id geo.ID, t geo.Time) Row { return Row{ID: id, Time: t, Pos: Nowhere} }

// IsTombstone reports whether r was made by [Tombstone].
func (r Row) IsTombstone() bool { return r.Pos == Nowhere }
