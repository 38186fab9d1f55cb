// Package plot draws an answer as a map, in PNG or SVG.
//
//	Request ─Compose→ Picture ─frame→ pixels ─painter→ canvas (png.go, svg.go)
//
// [Compose] runs the query and those that give its context. A [Picture] holds
// the results in the space's own coordinates, and [Write] frames and draws it. The
// projection is linear in the coordinates, so the edges of a polygon and the
// steps of a track are straight on the page as they are in a query.
//
// Start with picture.go, then painter.go.
package plot
