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

// An octave is the speeds of one binary exponent. They lie in at most two decades.
type octave struct {
	last    uint64 // the bits of the greatest speed of the lower decade
	decades [2]decade
}

// A speed times its decade's scale is its three digits, and those plus base its code.
type decade struct {
	scale float64
	base  uint16
}

// octaves is indexed by the low bits of the exponent, which differ for all speeds
// from minSpeed to MaxSpeed.
var octaves = func() (table [128]octave) {
	start := func(d int) float64 { return math.Pow10(d + leastExponent + 2) }
	decadeOf := func(d int) decade {
		return decade{math.Pow10(-d - leastExponent), uint16(stillCode + 1 + d*codesPerDecade - 100)}
	}
	for d, speed := 0, minSpeed; speed < 2*MaxSpeed; speed *= 2 {
		exponent := math.Float64bits(speed) >> 52
		if start(d+1) <= math.Float64frombits(exponent<<52) {
			d++
		}
		table[exponent%128] = octave{math.Float64bits(start(d+1)) - 1, [2]decade{decadeOf(d), decadeOf(d + 1)}}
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
		if !isSpeed(v.Speed) {
			return 0, fmt.Errorf("speed %v is outside 0..%v", v.Speed, MaxSpeed)
		}
		speed = speedCode(v.Speed)
	}
	if v.HasHeading {
		degrees := v.Heading
		if !isWithinTurn(degrees) {
			if !finite(degrees) {
				return 0, fmt.Errorf("heading %v is not a finite number", degrees)
			}
			degrees = math.Mod(degrees, 360) + 360
		}
		heading = headingCode(degrees)
	}
	return VelOf(speed, heading), nil
}

func isSpeed(speed float64) bool { return speed >= 0 && speed <= MaxSpeed }

func isWithinTurn(degrees float64) bool { return degrees >= 0 && degrees < 360 }

func speedCode(speed float64) uint16 {
	if speed < minSpeed {
		return stillCode
	}
	// A fleet's speeds lie on both sides of a decade, so this takes no branch.
	bits := math.Float64bits(speed)
	o := &octaves[bits>>52%128]
	d := &o.decades[(o.last-bits)>>63]
	// Digits that round up to 1000 give the first code of the next decade.
	return d.base + uint16(speed*d.scale+0.5)
}

func headingCode(degrees float64) uint16 { return uint16(uint32(degrees*10+0.5)%headingCodes + 1) }

// Velocity returns the velocity that v stores.
func (v Vel) Velocity() geo.Velocity {
	return geo.Velocity{Speed: v.Speed(), Heading: v.Heading(), HasSpeed: v.SpeedCode() != 0, HasHeading: v.HeadingCode() != 0}
}

// Heading returns the heading in degrees, or 0 if that is unknown.
func (v Vel) Heading() float64 { return float64(max(v.HeadingCode(), 1)-1) / 10 }

// Speed returns the number nearest to the speed's decimal, or 0 if that is unknown.
func (v Vel) Speed() float64 {
	code := uint32(v.SpeedCode()) + codesPerDecade - (stillCode + 1)
	power := &powers[code/codesPerDecade%uint32(len(powers))]
	return float64(code%codesPerDecade+100) * power.times / power.over
}

// powers has the power of ten of each decade of speeds, after a 0 for the codes below them.
// Negative powers are not exact in binary, so they divide by their inverse.
var powers = func() (table [128]struct{ times, over float64 }) {
	for i := range table {
		exponent := i - 1 + leastExponent
		table[i].times, table[i].over = math.Pow10(max(exponent, 0)), math.Pow10(max(-exponent, 0))
	}
	table[0].times = 0
	return table
}()

func finite(v float64) bool { return v-v == 0 }
