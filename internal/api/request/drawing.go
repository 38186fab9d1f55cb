package request

import "strconv"

// A Geometry says how rows are shown on a map.
type Geometry uint8

// The geometries.
const (
	// NoGeometry is for rows that have no place.
	NoGeometry Geometry = iota
	// PointGeometry shows a row at its Point.
	PointGeometry
	// LinkGeometry shows a row as the line from its Point to its OtherPoint.
	LinkGeometry
	// TrackGeometry shows the rows of each object as one line.
	TrackGeometry
	// LineGeometry shows a row as its Line.
	LineGeometry
	// ArrowGeometry shows a row as the line from its Point to its OtherPoint, weighed by its Count.
	ArrowGeometry
	// BoxGeometry shows a row as the box from its Point to its OtherPoint.
	BoxGeometry
)

// A Subject is what a plot shows, in words from which a [Caption] is made.
type Subject struct {
	// Objects is, for example, "3 objects tagged tug" or "object 12".
	Objects string
	// Rows counts the rows by a noun: "1 visit", "1,200 visits".
	Rows func(noun string) string
	// Plane says that distances are not in metres.
	Plane bool
}

// distance spells a distance for a caption.
func (s Subject) distance(d float64) string {
	if s.Plane {
		return strconv.FormatFloat(d, 'f', -1, 32)
	}
	return strconv.FormatFloat(d, 'f', -1, 32) + " m"
}

// A Caption is a plot's title, and the legend that says what one mark is.
type Caption struct {
	Title, Legend string
}

// positionLegend is the legend of marks that show objects at one instant.
func positionLegend(r *Request) string {
	if r.Predict != nil {
		return "predicted position"
	}
	return "position"
}

// approachLegend is the legend of a kind that takes the least distance over an interval.
func approachLegend(r *Request) string {
	if r.IsHistory() || r.To != nil {
		return "closest approach"
	}
	return positionLegend(r)
}
