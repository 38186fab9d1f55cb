package boxtree

import (
	"encoding/binary"
	"math"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
)

// A Box bounds rows in space and time, edges included.
type Box struct {
	West, South, East, North uint32
	track.Span
}

// BoxBytes is the size of a stored Box.
const BoxBytes = 32

// Empty is the Box of no rows.
var Empty = Box{West: math.MaxUint32, South: math.MaxUint32, Span: track.NoTime}

// HasPlace reports whether the box holds a position. One round tombstones alone does not.
func (b *Box) HasPlace() bool { return b.West <= b.East }

// Rect returns the positions of a box that has a place.
func (b *Box) Rect() fixed.Rect {
	return fixed.Rect{Min: fixed.At(b.West, b.South), Max: fixed.At(b.East, b.North)}
}

// Add widens the box to hold a report.
func (b *Box) Add(t geo.Time, p fixed.Pos) {
	b.West, b.East = min(b.West, p.X()), max(b.East, p.X())
	b.South, b.North = min(b.South, p.Y()), max(b.North, p.Y())
	b.From, b.To = min(b.From, t), max(b.To, t)
}

// AddEntry widens the box to hold a report, or the time of a tombstone.
func (b *Box) AddEntry(t geo.Time, p fixed.Pos) {
	if p == fixed.Nowhere {
		b.Span = b.Union(track.Instant(t))
		return
	}
	b.Add(t, p)
}

// Join widens the box to hold another.
func (b *Box) Join(o *Box) {
	b.West, b.East = min(b.West, o.West), max(b.East, o.East)
	b.South, b.North = min(b.South, o.South), max(b.North, o.North)
	b.Span = b.Union(o.Span)
}

// Put stores the box at the start of dst.
func (b *Box) Put(dst []byte) {
	r := b.Rect()
	binary.LittleEndian.PutUint64(dst, uint64(r.Min))
	binary.LittleEndian.PutUint64(dst[8:], uint64(r.Max))
	binary.LittleEndian.PutUint64(dst[16:], uint64(b.From))
	binary.LittleEndian.PutUint64(dst[24:], uint64(b.To))
}

// Load sets the box to the one stored in src.
func (b *Box) Load(src *[BoxBytes]byte) {
	le := binary.LittleEndian
	b.West, b.South, b.East, b.North = le.Uint32(src[0:]), le.Uint32(src[4:]), le.Uint32(src[8:]), le.Uint32(src[12:])
	b.From, b.To = geo.Time(le.Uint64(src[16:])), geo.Time(le.Uint64(src[24:]))
}

// meets reports whether the boxes share a position and an instant.
func (b *Box) meets(o *Box) bool {
	x := int64(min(b.East, o.East)) - int64(max(b.West, o.West))
	y := int64(min(b.North, o.North)) - int64(max(b.South, o.South))
	t := int64(min(b.To, o.To) - max(b.From, o.From))
	return x|y|t >= 0
}
