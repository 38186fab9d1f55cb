// Package request parses, runs and merges a query, whether it comes from the
// command line, an HTTP client or another node of a cluster.
//
//	name=value pairs ─Parse→ Request ─Answerer→ Rows ─render→ text
//
// Each kind of query is one [Descriptor] in one file, kind_NAME.go: its
// parameters, how it runs, its columns, order and merging, and how it is drawn.
// Commands, routes and the OpenAPI document are all made from the descriptors.
// To add a kind, write its file and list it in descriptor.go. A value that no
// other kind has also needs a field in [Request] or [Row].
//
// A [Request] is plain data that survives JSON. A [Row] holds names, never an
// engine's IDs, and rows come in a fixed order, so [Request.Merge] can combine
// the answers of shards that hold different objects.
//
// Start with descriptor.go, then kind_stays.go for a short example.
package request
