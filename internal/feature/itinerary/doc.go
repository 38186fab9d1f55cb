// Package itinerary reads one object's track for what it did: the zones that it
// visited, the places where it stayed, and how far it went.
//
// A track is the object's rows in order, removals included. An area, where one
// is given, hides the reports outside it: they interrupt a run as a removal does.
package itinerary
