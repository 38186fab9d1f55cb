package fixed

import (
	"fmt"
	"math"

	"github.com/mmgrid/mmgrid/geo"
)

// A Vel is a stored velocity: a speed code in the low half and a heading code
// in the high half. A code of 0 is unknown.
//
// Speed code 1 is standing still. From 2 up the codes count through the numbers
// of three significant digits, 900 to a decade, from minSpeed. Heading code n
// is n-1 tenths of a degree.
type Vel uint32

// MaxSpeed is the greatest speed that a report may have.
const MaxSpeed = 1e12

const (
	minSpeed       = 1e-9 // anything slower is standing still
	leastExponent  = -11  // minSpeed is 100 times ten to this power
	codesPerDecade = 900
	stillCode      = 1
	headingCodes   = 3600
)

// decades[d] is the least speed of decade d and what scales it to 100.
var decades = func() (table [24]struct{ least, scale float64 }) {
	for d := range table {
		table[d].least = math.Pow10(d + leastExponent + 2)
		table[d].scale = math.Pow10(-d - leastExponent)
	}
	return table
}()

// VelOf returns the velocity with the given codes.
func VelOf(speedCode, headingCode uint16) Vel { return Vel(speedCode) | Vel(headingCode)<<16 }

// SpeedCode returns the code of the speed.
func (v Vel) SpeedCode() uint16 { return uint16(v) }

// HeadingCode returns the code of the heading.
func (v Vel) HeadingCode() uint16 { return uint16(v >> 16) }

// IsStill reports whether the speed is known to be 0.
func (v Vel) IsStill() bool { return v.SpeedCode() == stillCode }

// IsWhole reports whether both speed and heading are known.
func (v Vel) IsWhole() bool { return v.SpeedCode() != 0 && v.HeadingCode() != 0 }

// PackVel returns the stored form of v, or why it has none.
func PackVel(v geo.Velocity) (Vel, error) {
	var speed, heading uint16
	if v.HasSpeed {
		if !(v.Speed >= 0 && v.Speed <= MaxSpeed) {
			return 0, fmt.Errorf("speed %v is outside 0..%v", v.Speed, MaxSpeed)
		}
		speed = speedCode(v.Speed)
	}
	if v.HasHeading {
		degrees := v.Heading
		if !(degrees >= 0 && degrees < 360) {
			if !finite(degrees) {
				return 0, fmt.Errorf("heading %v is not a finite number", degrees)
			}
			degrees = math.Mod(degrees, 360) + 360
		}
		heading = uint16(uint32(degrees*10+0.5)%headingCodes + 1)
	}
	return VelOf(speed, heading), nil
}

func speedCode(speed float64) uint16 {
	if speed < minSpeed {
		return stillCode
	}
	// 1233/4096 is log10(2), so the binary exponent gives the decade or the one below.
	exponent := int(math.Float64bits(speed)>>52) - 1023
	d := exponent*1233>>12 - (leastExponent + 2)
	// A fleet's speeds lie on both sides of a decade, so this takes no branch.
	d += int((math.Float64bits(decades[d+1].least) - 1 - math.Float64bits(speed)) >> 63)
	// Digits that round up to 1000 give the first code of the next decade.
	digits := int(speed*decades[d].scale + 0.5)
	return uint16(stillCode + 1 + d*codesPerDecade + digits - 100)
}

// Velocity returns the velocity that v stores.
func (v Vel) Velocity() geo.Velocity {
	out := geo.Velocity{HasSpeed: v.SpeedCode() != 0, HasHeading: v.HeadingCode() != 0}
	if code := int(v.SpeedCode()) - (stillCode + 1); code >= 0 {
		out.Speed = decimal(float64(code%codesPerDecade+100), code/codesPerDecade+leastExponent)
	}
	if out.HasHeading {
		out.Heading = float64(v.HeadingCode()-1) / 10
	}
	return out
}

// decimal returns the number nearest to digits times ten to the exponent.
// Negative powers of ten are not exact in binary, so it divides by their inverse.
func decimal(digits float64, exponent int) float64 {
	if exponent < 0 {
		return digits / math.Pow10(-exponent)
	}
	return digits * math.Pow10(exponent)
}

func finite(v float64) bool { return v-v == 0 }
