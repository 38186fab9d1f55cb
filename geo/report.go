package geo

// An ID identifies an object. Any number below [FirstNamedID] may be used,
// sparse or dense. The IDs from there up stand for text names and are issued
// by an engine.
type ID uint64

// FirstNamedID is the least ID that stands for a text name.
const FirstNamedID ID = 1 << 63

// A Point is a position. On Earth X is the longitude and Y the latitude, both
// in degrees; on a plane they are in the user's unit.
type Point struct {
	X, Y float64
}

// A Velocity is a speed and a heading, each known or unknown on its own. The
// zero value has both unknown. A known speed of 0 means standing still.
type Velocity struct {
	// Speed is in metres a second on Earth and units a second on a plane. It
	// is stored to three significant digits.
	Speed float64
	// Heading is in degrees clockwise from north, or from +Y. It is stored to
	// a tenth of a degree.
	Heading float64

	HasSpeed, HasHeading bool
}

// Moving returns the velocity with both its speed and its heading known.
func Moving(speed, heading float64) Velocity {
	return Velocity{Speed: speed, Heading: heading, HasSpeed: true, HasHeading: true}
}

// A Report says where an object was at a time.
type Report struct {
	ID       ID
	Time     Time
	Point    Point
	Velocity Velocity
}
