package geo

// A Region is a closed set of positions: a [Box], a [Circle] or a [Polygon].
type Region interface {
	region()
}

// A Box is the positions from Min to Max, edges included. On Earth, a box whose
// west edge (Min.X) is greater than its east edge crosses the antimeridian.
type Box struct {
	Min, Max Point
}

// A Circle is the positions at most Radius from Center. On Earth the radius is
// in metres along the surface; it may be of any size and may cover a pole.
type Circle struct {
	Center Point
	Radius float64
}

func (Box) region()    {}
func (Circle) region() {}
