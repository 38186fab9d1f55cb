// Package records finds the records in JSON of any layout.
//
// A record is an object that has a position among its fields, nested objects included. An
// object that has none but holds records is a container, such as a feed's snapshot or a
// FeatureCollection, and its records inherit its fields. It may hold them in three ways:
//
//	an array   [{"lat":1,...}, {"lat":2,...}]
//	a map      {"van 1": {"lat":1,...}, "van 2": {"lat":2,...}}
//	a frame    {"lat": [1,2], "lon": [3,4]}, or as pandas has it {"lat": {"0":1, "1":2}, ...}
//
// The keys on the way down become columns too, since they may be all that names an object.
// Start reading at visit, in reader.go.
package records
