// Package demo is the tour that "mmgrid demo" gives: it drives a generated fleet
// through a city, says how fast the engine took the reports, and runs each kind
// of query. Every command that it shows is parsed and run as shown.
//
// Start with tour.go.
package demo
