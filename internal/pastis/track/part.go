package track

import "math"

// Covers reports whether every key of q is in p.
func (p Part) Covers(q Part) bool { return q.Bits >= p.Bits && q.Number>>(q.Bits-p.Bits) == p.Number }

// Overlaps reports whether p and q share a key. If so, one of them covers the other.
func (p Part) Overlaps(q Part) bool { return p.Covers(q) || q.Covers(p) }

// Sub returns one of the parts into which more bits divide p.
func (p Part) Sub(number int, bits uint) Part {
	return Part{Number: p.Number<<bits | number, Bits: p.Bits + bits}
}

// Share returns the fraction of all keys that are in p.
func (p Part) Share() float64 { return math.Ldexp(1, -int(p.Bits)) }
