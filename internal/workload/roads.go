package workload

import (
	"math"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

const (
	radiansPerDegree = math.Pi / 180
	// townBlock is the distance in metres between a town's junctions.
	townBlock = 200
	// countryReach bounds, in blocks on each axis, a trip outside the towns.
	// Trips between any two places would crowd the middle of the map.
	countryReach = 40
)

// speeds are the PGrid paper's six classes, in metres a second.
var speeds = [...]float64{20 / 3.6, 30 / 3.6, 40 / 3.6, 50 / 3.6, 60 / 3.6, 90 / 3.6}

// MaxSpeed is more than any generated object drives, in metres a second.
const MaxSpeed = 45

// A network is a lattice of junctions, each joined to its four neighbours by a
// straight road. A hash moves every junction off its lattice point by up to a
// quarter of a block, so that roads differ in length and direction.
type network struct {
	seed          uint64
	origin        geo.Point // of the lattice
	dx, dy        float64   // a block, in degrees
	block         float64   // metres
	cols, rows    int
	reach         int     // of a trip, in blocks; 0 is anywhere
	sinSouth, sin float64 // the sine of the south edge, and its rise to the north edge
}

func newNetwork(seed uint64, b geo.Box, block float64, reach int) network {
	// Blocks are square where a degree of longitude is longest.
	widest := min(max(0, b.Min.Y), b.Max.Y)
	width, height := b.Max.X-b.Min.X, b.Max.Y-b.Min.Y
	n := network{seed: seed, origin: b.Min, reach: reach}
	n.cols = max(2, int(math.Ceil(width*fixed.MetresPerDegree*math.Cos(widest*radiansPerDegree)/block)))
	n.rows = max(2, int(math.Ceil(height*fixed.MetresPerDegree/block)))
	n.dx, n.dy, n.block = width/float64(n.cols), height/float64(n.rows), block
	n.sinSouth = math.Sin(b.Min.Y * radiansPerDegree)
	n.sin = math.Sin(b.Max.Y*radiansPerDegree) - n.sinSouth
	return n
}

// A junction is a column and a row of a network.
type junction struct{ col, row int }

func (n *network) place(j junction) geo.Point {
	h := mix(n.seed ^ uint64(j.col)<<32 ^ uint64(j.row))
	return geo.Point{
		X: n.origin.X + (float64(j.col)+0.25+fraction(uint32(h))/2)*n.dx,
		Y: n.origin.Y + (float64(j.row)+0.25+fraction(uint32(h>>32))/2)*n.dy,
	}
}

// A trip goes east or west to a turn, north or south to the destination's row,
// and on to the destination. Its object drives there and back for ever.
type trip struct {
	home, destination junction
	turn, blocks      int
}

// trip returns the trip that the hash picks.
func (n *network) trip(h uint64) trip {
	var t trip
	to := mix(h)
	t.home = junction{below(uint32(h), n.cols), below(uint32(h>>32), n.rows)}
	t.destination = junction{below(uint32(to), n.cols), below(uint32(to>>32), n.rows)}
	if n.reach > 0 {
		// Homes are even in area, which on a large map is not even in latitude.
		latitude := math.Asin(n.sinSouth+fraction(uint32(h>>32))*n.sin) / radiansPerDegree
		t.home.row = min(max(int((latitude-n.origin.Y)/n.dy), 0), n.rows-1)
		t.destination = junction{n.near(t.home.col, n.cols, uint32(to)), n.near(t.home.row, n.rows, uint32(to>>32))}
	}
	if t.destination == t.home {
		t.destination.col = abs(t.home.col - 1)
	}
	across := abs(t.destination.col - t.home.col)
	t.turn = below(uint32(mix(to)), across+1)
	t.blocks = across + abs(t.destination.row-t.home.row)
	return t
}

// near picks a place within reach of from among size places.
func (n *network) near(from, size int, h uint32) int {
	least, most := max(from-n.reach, 0), min(from+n.reach, size-1)
	return least + below(h, most-least+1)
}

// junction returns where the trip is after some blocks, up to twice its length.
func (t *trip) junction(blocks int) junction {
	blocks = min(blocks, 2*t.blocks-blocks)
	down := min(max(blocks-t.turn, 0), abs(t.destination.row-t.home.row))
	return junction{
		col: toward(t.home.col, t.destination.col, blocks-down),
		row: toward(t.home.row, t.destination.row, down),
	}
}

// drive returns the position and velocity, after some seconds, of the object
// that the hash picks. It takes the same time over each road of its trip, so it
// is faster than its class on the long ones and slower on the short.
func (n *network) drive(h uint64, seconds float64) (geo.Point, geo.Velocity) {
	t := n.trip(h)
	habit := mix(^h)
	rate := speeds[below(uint32(habit), len(speeds))] / n.block // blocks a second
	laps := fraction(uint32(habit>>32)) + seconds*rate/float64(2*t.blocks)
	driven := (laps - math.Floor(laps)) * float64(2*t.blocks)
	road := min(int(driven), 2*t.blocks-1)
	from, to := n.place(t.junction(road)), n.place(t.junction(road+1))

	dx, dy, part := to.X-from.X, to.Y-from.Y, driven-float64(road)
	p := Round(geo.Point{X: from.X + dx*part, Y: from.Y + dy*part})
	east, north := dx*math.Cos(p.Y*radiansPerDegree), dy
	heading := math.Atan2(east, north) / radiansPerDegree
	if heading < 0 {
		heading += 360
	}
	speed := math.Sqrt(east*east+north*north) * fixed.MetresPerDegree * rate
	// Tenths are what a receiver reports, and an engine stores them unchanged.
	return p, geo.Moving(math.Floor(speed*10+0.5)/10, math.Floor(heading*10)/10)
}

// Round returns p to the seven decimals that an engine keeps, so that an index
// of floats and one of stored positions agree on every answer.
func Round(p geo.Point) geo.Point {
	return geo.Point{X: math.RoundToEven(p.X*1e7) / 1e7, Y: math.RoundToEven(p.Y*1e7) / 1e7}
}

func toward(from, to, steps int) int {
	if to < from {
		return from - steps
	}
	return from + steps
}

func abs(v int) int { return max(v, -v) }

// mix is the finaliser of SplitMix64.
func mix(h uint64) uint64 {
	h += 0x9e3779b97f4a7c15
	h = (h ^ h>>30) * 0xbf58476d1ce4e5b9
	h = (h ^ h>>27) * 0x94d049bb133111eb
	return h ^ h>>31
}

// fraction maps a hash evenly to [0, 1).
func fraction(h uint32) float64 { return float64(h) / (1 << 32) }

// below maps a hash evenly to [0, n).
func below(h uint32, n int) int { return int(uint64(h) * uint64(n) >> 32) }
