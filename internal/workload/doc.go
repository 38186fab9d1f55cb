// Package workload generates fleets of objects that drive along roads, and the
// queries on them.
//
// A [Spec] describes a fleet and [New] builds it. A [Fleet] holds no state for
// its objects: where one is at any time is a pure function of the seed, the
// object's number and the time. So a stream of any length costs no memory, any
// part of it can be generated on any goroutine, and two runs see the same bytes.
//
//	spec.go      the named workloads
//	roads.go     the road network, and trips along it
//	map.go       the roads, for an index that needs them
//	fleet.go     objects, and the order in which they report
//	queries.go   where queries are asked
//	zones.go     polygons where the traffic is
//	words.go     the text of notes
package workload
