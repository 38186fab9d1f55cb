// Package predict answers queries about where objects will be. The grid's
// forecast proposes candidates for a window, and package motion tests each exactly.
//
// Start with [Query], in query.go; nearest.go has the search for neighbours.
package predict
