// Package itinerary reads one object's track for what it did: the zones that it
// visited, the places where it stayed, and how far it went.
//
// A track is the object's rows in order, tombstones included. An area, where one
// is given, hides the reports outside it: they interrupt a run as a tombstone does.
//
// Start with visit.go, then mark.go for the same over the chunks of history. Stays
// and travel are in stay.go, trips in trip.go, and visits along steps in passage.go.
package itinerary
