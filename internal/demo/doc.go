// Package demo is the tour that "mmgrid demo" gives: it drives a generated fleet
// through a city, says how fast the engine took the reports, and asks each kind
// of question. Every command that it shows is parsed and run as shown.
//
// Start with tour.go.
package demo
