// Package plot draws an answer as a map, in PNG or SVG.
//
//	Request ─Sketch→ Picture ─frame→ pixels ─sheet→ canvas (png.go, svg.go)
//
// [Sketch] asks for the answer and for what surrounds it. A [Picture] holds
// that in the space's own coordinates, and [Write] frames and draws it. The
// projection is linear in the coordinates, so the edges of a polygon and the
// steps of a track are straight on the page as they are in a query.
//
// Start with picture.go, then sheet.go.
package plot
