package segment

import (
	"math/bits"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pastis/boxtree"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
)

// A chunk is a few consecutive rows of one object: reports, or a single tombstone.
// It uses frame-of-reference bit packing: each field is an offset from the chunk's
// least, in as few bits as the greatest needs. A time is an offset from the linear
// prediction base + row*stride.
// Any row can be read without those before it.
//
//	 0  ID                           8 bytes
//	 8  least X, least Y             4 each
//	16  least speed, least heading   2 each
//	20  shape                        4
//	24  base time, stride            timeBytes each; a single row has no stride
//	    time, X and Y of each row, then speed and heading of each row
//
// Where it is shorter, velocities are run-length coded: a bit for each row after the first
// says that its velocity differs from the one before, and only those velocities follow.
type chunk struct {
	data         *chunkBytes
	shape        shape
	corner       fixed.Pos
	base, stride geo.Time
	first        uint // the bit at which the rows start
}

const (
	// Longer chunks would save little space, and a query reads whole chunks.
	maxChunkRows   = 16
	chunkHeadBytes = 24
	// maxRowBytes is what a row takes at most, in a chunk of two.
	maxRowBytes = 40
	// No chunk is as long as chunkReach.
	chunkReach = 512
	// slack is how many bytes must follow the start of the last chunk.
	slack = chunkReach + 8
	// A field of up to wordBits bits is read with one load, wherever it starts.
	wordBits = 56
)

// chunkBytes is the bytes from the start of a chunk on, past its end. Having a fixed
// size, they are read without bounds checks.
type chunkBytes [slack]byte

// field returns the bits from at on, of which wordBits are valid.
func (b *chunkBytes) field(at uint) uint64 { return le.Uint64(b[at>>3%chunkReach:]) >> (at & 7) }

// A shape holds a chunk's number of rows and the width of each field in bits.
type shape uint32

// velocityRuns is the bit of a shape whose velocities are run-length coded.
const velocityRuns shape = 1 << 4

func shapeOf(rows int, time uint64, x, y uint32, speed, heading uint16) shape {
	return shape(rows - 1 | bits.Len64(time)<<5 | bits.Len32(x)<<11 | bits.Len32(y)<<17 | bits.Len16(speed)<<23 | bits.Len16(heading)<<28)
}

func (s shape) rows() uint    { return uint(s)%maxChunkRows + 1 }
func (s shape) time() uint    { return uint(s) >> 5 & 63 }
func (s shape) x() uint       { return uint(s) >> 11 & 63 }
func (s shape) y() uint       { return uint(s) >> 17 & 63 }
func (s shape) speed() uint   { return uint(s) >> 23 & 31 }
func (s shape) heading() uint { return uint(s) >> 28 }

// place returns the width of a row's time, X and Y together.
func (s shape) place() uint { return s.time() + s.x() + s.y() }

func mask(width uint) uint64 { return 1<<(width&63) - 1 }

// open makes ch the chunk at the start of data.
func (ch *chunk) open(data []byte, code *timeCode) {
	b, width := (*chunkBytes)(data), 8*uint(code.timeBytes)
	ch.data, ch.corner, ch.shape = b, fixed.Pos(le.Uint64(b[8:])), shape(le.Uint32(b[20:]))
	ch.base = code.epoch + geo.Time(b.field(8*chunkHeadBytes)&mask(width))
	// In a chunk of one row these two are wrong, but are multiplied or masked by 0.
	ch.stride = geo.Time(b.field(8*chunkHeadBytes+width) & mask(width))
	ch.first = 8*chunkHeadBytes + 2*width
}

func (ch *chunk) id() geo.ID { return geo.ID(le.Uint64(ch.data[:])) }

func (ch *chunk) time(row uint) geo.Time {
	above := ch.data.field(ch.first+row*ch.shape.place()) & mask(ch.shape.time())
	return ch.base + geo.Time(row)*ch.stride + geo.Time(above)
}

func (ch *chunk) pos(row uint) fixed.Pos {
	s := ch.shape
	at := ch.first + row*s.place() + s.time()
	return ch.corner + fixed.Pos(ch.data.field(at)&mask(s.x())|ch.data.field(at+s.x())&mask(s.y())<<32)
}

func (ch *chunk) row(row uint) fixed.Row {
	var one [1]fixed.Row
	ch.unpackVelocities(one[:], row)
	one[0].Time, one[0].Pos = ch.time(row), ch.pos(row)
	return one[0]
}

// unpackPlaces sets the time and the position of rows to the chunk's from start on.
func (ch *chunk) unpackPlaces(rows []fixed.Row, start uint) {
	s, step := ch.shape, ch.shape.place()
	if step > wordBits {
		for i := range rows {
			rows[i].Time, rows[i].Pos = ch.time(start+uint(i)), ch.pos(start+uint(i))
		}
		return
	}
	data, at, predicted := ch.data, ch.first+start*step, ch.base+geo.Time(start)*ch.stride
	timeMask, xMask, yMask := mask(s.time()), mask(s.x()), mask(s.y())<<32
	timeBits, yRotation := s.time(), 32-int(s.x())
	for i := range rows {
		word := data.field(at)
		xy := word >> timeBits
		rows[i].Time = predicted + geo.Time(word&timeMask)
		rows[i].Pos = ch.corner + fixed.Pos(xy&xMask|bits.RotateLeft64(xy, yRotation)&yMask)
		at, predicted = at+step, predicted+ch.stride
	}
}

// unpackVelocities sets the ID and the velocity of rows to the chunk's from start on.
func (ch *chunk) unpackVelocities(rows []fixed.Row, start uint) {
	s, data, id, least := ch.shape, ch.data, ch.id(), fixed.Vel(le.Uint32(ch.data[16:]))
	step := s.speed() + s.heading()
	at, changes := ch.first+s.rows()*s.place(), uint(1<<maxChunkRows-1)
	if s&velocityRuns != 0 {
		at, changes = at+s.rows()-1, uint(data.field(at))
	}
	at, changes = at+step*uint(bits.OnesCount(changes&uint(mask(start)))), changes>>(start&63)
	speedMask, headingMask, rotation := mask(s.speed()), mask(s.heading())<<16, 16-int(s.speed())
	for i := range rows {
		word := data.field(at)
		rows[i].ID, rows[i].Vel = id, least+fixed.Vel(word&speedMask|bits.RotateLeft64(word, rotation)&headingMask)
		at, changes = at+step*(changes&1), changes>>1
	}
}

// during returns the rows that are in the span.
func (ch *chunk) during(span track.Span) (start, end uint) {
	end = ch.shape.rows()
	for start < end && ch.time(start) < span.From {
		start++
	}
	for start < end && ch.time(end-1) > span.To {
		end--
	}
	return start, end
}

// appendRows appends the rows that are in the span.
func (ch *chunk) appendRows(dst []fixed.Row, span track.Span) []fixed.Row {
	start, end := ch.during(span)
	n := int(end - start)
	dst = slices.Grow(dst, n)[:len(dst)+n]
	ch.unpackPlaces(dst[len(dst)-n:], start)
	ch.unpackVelocities(dst[len(dst)-n:], start)
	return dst
}

// within is a branch-free scan: bit i of its result tells whether row i is in the box.
// Every query about a place spends its time here.
func (ch *chunk) within(b *boxtree.Box) (rows uint) {
	s, step := ch.shape, ch.shape.place()
	if step > wordBits {
		for i := range s.rows() {
			if b.Contains(ch.time(i)) && b.Rect().Contains(ch.pos(i)) {
				rows |= 1 << i
			}
		}
		return rows
	}
	x, y := int64(ch.corner.X()), int64(ch.corner.Y())
	timeMask, xMask, yMask := int64(mask(s.time())), int64(mask(s.x())), int64(mask(s.y()))
	west, south := max(int64(b.West)-x, 0), max(int64(b.South)-y, 0)
	width, height := min(int64(b.East)-x, xMask)-west, min(int64(b.North)-y, yMask)-south
	if width|height < 0 {
		return 0
	}
	// SIMD within a register: the box's corner is packed as a row is, so one subtraction
	// gives both offsets from it. A negative one wraps round to beyond the box's side.
	xUnit, yUnit := timeMask+1, (timeMask+1)*(xMask+1)
	corner := west*xUnit + south*yUnit
	xMask, width, yMask, height = xMask*xUnit, width*xUnit, yMask*yUnit, height*yUnit
	// Only the rows whose predicted time is near enough to the box's time can be in it.
	start, end := uint(0), s.rows()
	if ch.stride > 0 {
		start = uint(max(b.From-ch.base-geo.Time(timeMask)+ch.stride-1, 0)) / uint(ch.stride)
		end = min(end, uint(max(b.To-ch.base+ch.stride, 0))/uint(ch.stride))
	}
	data, at, predicted, length := ch.data, ch.first+start*step, int64(ch.base+geo.Time(start)*ch.stride-b.From), int64(b.To-b.From)
	var inside uint64
	for ; start < end; start++ {
		offset := int64(data.field(at)) - corner
		t := predicted + offset&timeMask
		inside = inside>>1 | uint64(^((width-offset&xMask)|(height-offset&yMask)|t|(length-t)))&(1<<63)
		at, predicted = at+step, predicted+int64(ch.stride)
	}
	return uint(inside >> ((64 - end) & 63))
}
