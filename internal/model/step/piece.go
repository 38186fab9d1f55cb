package step

import (
	"encoding/binary"
	"errors"
	"math"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/shape"
)

// An End is the time and the position of a report.
type End struct {
	Time geo.Time
	Pos  fixed.Pos
}

// A Step is the way from one report to the next. A report that starts no step stands as
// one from itself to itself.
type Step struct {
	A, B End
}

// An OfObject is a step of an object.
type OfObject struct {
	ID geo.ID
	Step
}

// Between returns the step between two reports.
func Between(a, b *fixed.Row) Step { return Step{End{a.Time, a.Pos}, End{b.Time, b.Pos}} }

// Joins reports whether a step of at most gap joins two consecutive rows of a track.
func Joins(a, b *fixed.Row, gap geo.Time) bool {
	return b.Time-a.Time <= gap && !a.IsTombstone() && !b.IsTombstone()
}

// Line returns the step's line.
func (s *Step) Line(space *fixed.Space) shape.Line { return shape.Step(space, s.A.Pos, s.B.Pos) }

// Duration returns the step's milliseconds.
func (s *Step) Duration() float64 { return float64(s.B.Time - s.A.Time) }

// Fraction returns how much of a step of some duration is done at t.
func (s *Step) Fraction(t geo.Time) float64 { return float64(t-s.A.Time) / s.Duration() }

// During returns the span of the step that lies in an interval. It is empty if its From
// is above its To.
func (s *Step) During(from, to geo.Time) shape.Span {
	in := shape.Span{From: 0, To: 1}
	if s.A.Time > to || s.B.Time < from {
		return shape.Span{From: 1, To: 0}
	}
	if s.A.Time < from {
		in.From = s.Fraction(from)
	}
	if s.B.Time > to {
		in.To = s.Fraction(to)
	}
	return in
}

// PosAt returns the position at a fraction of the step.
func (s *Step) PosAt(space *fixed.Space, fraction float64) fixed.Pos {
	return Round(space, s.Line(space).At(fraction))
}

// Round returns the position nearest to a place on a step.
func Round(space *fixed.Space, at shape.XY) fixed.Pos {
	x := math.RoundToEven(at.X)
	if space.IsEarth() {
		x = shape.Wrap(x)
	}
	return fixed.At(uint32(x), uint32(math.RoundToEven(at.Y)))
}

// TimeAt returns the millisecond nearest to a fraction of the step.
func (s *Step) TimeAt(fraction float64) geo.Time {
	return s.A.Time + geo.Time(math.Round(fraction*s.Duration()))
}

// slack, in milliseconds, is more than a whole time loses by becoming a fraction and back.
const slack = 1.0 / 256

// Floor returns the last whole millisecond that is not after a fraction of the step.
func (s *Step) Floor(fraction float64) geo.Time {
	return s.A.Time + geo.Time(fraction*s.Duration()+slack)
}

// Ceil returns the first whole millisecond that is not before a fraction of the step.
func (s *Step) Ceil(fraction float64) geo.Time {
	return s.A.Time + geo.Time(math.Ceil(fraction*s.Duration()-slack))
}

// Times returns the first and the last whole millisecond of a span of the step. If it
// has none, both are the one after it.
func (s *Step) Times(in shape.Span) (first, last geo.Time) {
	first = s.Ceil(in.From)
	return first, max(first, s.Floor(in.To))
}

// AppendRects appends the Rects, two at the antimeridian, that hold a span of the step.
func (s *Step) AppendRects(dst []fixed.Rect, space *fixed.Space, in shape.Span) []fixed.Rect {
	line := s.Line(space)
	a, b := line.At(in.From), line.At(in.To)
	return space.AppendWindow(dst, min(a.X, b.X), min(a.Y, b.Y), max(a.X, b.X), max(a.Y, b.Y))
}

// A Piece is a longest span of a step that matches a query. Each matching report starts one.
type Piece struct {
	ID geo.ID
	Step
	In shape.Span
	// Vel is that of the step's first report.
	Vel fixed.Vel
	// Joined is whether the way runs on into it from the piece before. First and Last are
	// whether it starts and ends where the whole way of the interval does.
	Joined, First, Last bool
}

// StartsAtReport reports whether the piece's first point is a report.
func (p *Piece) StartsAtReport() bool { return p.In.From == 0 }

// Row returns the row that stands for a fraction of the step, at a time.
func (p *Piece) Row(space *fixed.Space, fraction float64, t geo.Time) fixed.Row {
	return fixed.Row{ID: p.ID, Time: t, Pos: p.PosAt(space, fraction), Vel: p.Vel}
}

// Point returns the piece that is a report alone.
func Point(r *fixed.Row) Piece { return Piece{ID: r.ID, Step: Between(r, r), Vel: r.Vel} }

// PieceBytes is the size of what [Piece.Append] appends.
const PieceBytes = 48

// Append appends what a join needs of the piece, apart from its ID: its step and its span.
func (p *Piece) Append(dst []byte) []byte {
	for _, word := range [...]uint64{
		uint64(p.A.Time), uint64(p.A.Pos), uint64(p.B.Time), uint64(p.B.Pos), math.Float64bits(p.In.From), math.Float64bits(p.In.To),
	} {
		dst = binary.LittleEndian.AppendUint64(dst, word)
	}
	return dst
}

// ReadPiece returns the piece at the start of src, which must lie in the space.
func ReadPiece(space *fixed.Space, id geo.ID, src []byte) (Piece, error) {
	if len(src) < PieceBytes {
		return Piece{}, errors.New("a piece of a step is cut short")
	}
	word := func(i int) uint64 { return binary.LittleEndian.Uint64(src[8*i:]) }
	p := Piece{ID: id, In: shape.Span{From: math.Float64frombits(word(4)), To: math.Float64frombits(word(5))}}
	p.A, p.B = End{geo.Time(word(0)), fixed.Pos(word(1))}, End{geo.Time(word(2)), fixed.Pos(word(3))}
	if geo.MinTime <= p.A.Time && p.A.Time <= p.B.Time && p.B.Time <= geo.MaxTime &&
		space.All().Contains(p.A.Pos) && space.All().Contains(p.B.Pos) && 0 <= p.In.From && p.In.From <= p.In.To && p.In.To <= 1 {
		return p, nil
	}
	return Piece{}, errors.New("a piece of a step is malformed")
}
