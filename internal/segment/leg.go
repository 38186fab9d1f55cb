package segment

import (
	"math"
	"math/bits"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/cells"
	"github.com/mmgrid/mmgrid/internal/fixed"
)

// A leg is a few consecutive rows of one object: reports, or a single removal.
// Each field of a row is stored as its distance above the leg's least, in as
// few bits as the greatest needs; times as their distance above a steady beat.
// Any row can be read without those before it.
//
//	 0  ID                           8 bytes
//	 8  least X, least Y             4 each
//	16  least speed, least heading   2 each
//	20  shape                        4
//	24  base time, stride            timeBytes each; a single row has no stride
//	    time, X and Y of each row, then speed and heading of each row
type leg struct {
	data         []byte // from the start of the leg on, past its end
	shape        shape
	corner       fixed.Pos
	base, stride geo.Time
	first        uint // the bit at which the rows start
}

const (
	maxLegRows   = 32
	legHeadBytes = 24
	// maxRowBytes is what a row takes at most, in a leg of two.
	maxRowBytes = 40
)

// A shape holds a leg's number of rows and the width of each field in bits.
type shape uint32

func shapeOf(rows int, time uint64, x, y uint32, speed, heading uint16) shape {
	return shape(rows - 1 | bits.Len64(time)<<5 | bits.Len32(x)<<11 | bits.Len32(y)<<17 | bits.Len16(speed)<<23 | bits.Len16(heading)<<28)
}

func (s shape) rows() uint    { return uint(s)&31 + 1 }
func (s shape) time() uint    { return uint(s) >> 5 & 63 }
func (s shape) x() uint       { return uint(s) >> 11 & 63 }
func (s shape) y() uint       { return uint(s) >> 17 & 63 }
func (s shape) speed() uint   { return uint(s) >> 23 & 31 }
func (s shape) heading() uint { return uint(s) >> 28 }

// place returns the width of a row's time, X and Y together.
func (s shape) place() uint { return s.time() + s.x() + s.y() }

func mask(width uint) uint64 { return 1<<(width&63) - 1 }

// field returns the bits of data from at on, of which 57 are valid.
func field(data []byte, at uint) uint64 { return le.Uint64(data[at>>3:at>>3+8]) >> (at & 7) }

// open makes l the leg at the start of data.
func (l *leg) open(data []byte, code *timeCode) {
	size := uint(code.timeBytes)
	l.data, l.corner, l.shape = data, fixed.Pos(le.Uint64(data[8:])), shape(le.Uint32(data[20:]))
	l.base = code.epoch + geo.Time(le.Uint64(data[legHeadBytes:])&mask(8*size))
	// In a leg of one row these two are wrong, but are multiplied or masked by 0.
	l.stride = geo.Time(le.Uint64(data[legHeadBytes+size:]) & mask(8*size))
	l.first = 8 * (legHeadBytes + size*min(l.shape.rows(), 2))
}

func (l *leg) id() geo.ID { return geo.ID(le.Uint64(l.data)) }

func (l *leg) time(row uint) geo.Time {
	above := field(l.data, l.first+row*l.shape.place()) & mask(l.shape.time())
	return l.base + geo.Time(row)*l.stride + geo.Time(above)
}

func (l *leg) pos(row uint) fixed.Pos {
	s := l.shape
	at := l.first + row*s.place() + s.time()
	return l.corner + fixed.Pos(field(l.data, at)&mask(s.x())|field(l.data, at+s.x())&mask(s.y())<<32)
}

func (l *leg) row(row uint) fixed.Row {
	s := l.shape
	v := field(l.data, l.first+s.rows()*s.place()+row*(s.speed()+s.heading()))
	above := fixed.VelOf(uint16(v&mask(s.speed())), uint16(v>>s.speed()&mask(s.heading())))
	return fixed.Row{ID: l.id(), Time: l.time(row), Pos: l.pos(row), Vel: fixed.Vel(le.Uint32(l.data[16:])) + above}
}

// places holds the times and positions of a leg's rows.
type places struct {
	times     [maxLegRows]geo.Time
	positions [maxLegRows]fixed.Pos
}

// unpack decodes all the leg's times and positions and returns how many there are.
func (l *leg) unpack(p *places) int {
	s, data := l.shape, l.data
	at, beat := l.first, l.base
	timeMask, xMask, yMask := mask(s.time()), mask(s.x()), mask(s.y())
	for i := range s.rows() {
		p.times[i] = beat + geo.Time(field(data, at)&timeMask)
		at += s.time()
		x := field(data, at) & xMask
		at += s.x()
		p.positions[i] = l.corner + fixed.Pos(x|field(data, at)&yMask<<32)
		at += s.y()
		beat += l.stride
	}
	return int(s.rows())
}

// A bitWriter appends fields of up to 56 bits. It stores eight bytes at a time.
type bitWriter struct {
	at      int    // the byte that holds the next bit
	pending uint64 // that byte's bits so far
	used    uint   // how many those are
}

func (w bitWriter) put(dst []byte, v uint64, width uint) bitWriter {
	pending, used := w.pending|v<<(w.used&7), w.used+width
	le.PutUint64(dst[w.at:w.at+8], pending)
	return bitWriter{w.at + int(used>>3), pending >> (used & 56), used & 7}
}

// putLeg stores rows as a leg at the start of dst, which has room for the
// largest and some slack, and returns its size. It widens bounds to hold them.
func putLeg(dst []byte, rows []fixed.Row, code *timeCode, bounds *cells.Box) int {
	var stride geo.Time
	if len(rows) > 1 {
		stride = (rows[len(rows)-1].Time - rows[0].Time) / geo.Time(len(rows)-1)
	}
	early, late := rows[0].Time, rows[0].Time
	var west, south, east, north uint32 = math.MaxUint32, math.MaxUint32, 0, 0
	for i := range rows {
		r := &rows[i]
		t := r.Time - geo.Time(i)*stride
		early, late = min(early, t), max(late, t)
		west, east = min(west, r.Pos.X()), max(east, r.Pos.X())
		south, north = min(south, r.Pos.Y()), max(north, r.Pos.Y())
	}
	var slow, left, fast, right uint32 = math.MaxUint16, math.MaxUint16, 0, 0
	for i := range rows {
		speed, heading := uint32(rows[i].Vel.SpeedCode()), uint32(rows[i].Vel.HeadingCode())
		slow, fast = min(slow, speed), max(fast, speed)
		left, right = min(left, heading), max(right, heading)
	}
	s := shapeOf(len(rows), uint64(late-early), east-west, north-south, uint16(fast-slow), uint16(right-left))
	corner, least := fixed.At(west, south), fixed.VelOf(uint16(slow), uint16(left))
	bounds.AddEntry(rows[0].Time, corner)
	bounds.AddEntry(rows[len(rows)-1].Time, fixed.At(east, north))

	le.PutUint64(dst, uint64(rows[0].ID))
	le.PutUint64(dst[8:], uint64(corner))
	le.PutUint32(dst[16:], uint32(least))
	le.PutUint32(dst[20:], uint32(s))
	le.PutUint64(dst[legHeadBytes:], uint64(early-code.epoch))
	if len(rows) == 1 {
		return legHeadBytes + code.timeBytes
	}
	le.PutUint64(dst[legHeadBytes+code.timeBytes:], uint64(stride))

	w := bitWriter{at: legHeadBytes + 2*code.timeBytes}
	for i := range rows {
		t, p := uint64(rows[i].Time-early-geo.Time(i)*stride), rows[i].Pos-corner
		if s.place() <= 56 {
			w = w.put(dst, t|(uint64(p.X())|uint64(p.Y())<<s.x())<<s.time(), s.place())
		} else {
			w = w.put(dst, t, s.time()).put(dst, uint64(p.X()), s.x()).put(dst, uint64(p.Y()), s.y())
		}
	}
	for i := range rows {
		v := rows[i].Vel - least
		w = w.put(dst, uint64(v.SpeedCode())|uint64(v.HeadingCode())<<s.speed(), s.speed()+s.heading())
	}
	return w.at + int(w.used+7)/8
}
