// Package backend is the boundary between the front ends, such as the HTTP server,
// and what holds the data. It knows no transport.
//
//	front end ─ queries, batches, changes ─→ Backend ─┬─ Local: one engine
//	          ←─ rows, events, error codes ─          └─ a node of a cluster
//
// A front end decodes its protocol into a [write.Batch], a [Change] or a query, and
// maps each [Code] to an error of its own. A [Backend] validates the writes, with the
// one [Validator].
//
//	backend.go    the interface, and its events
//	change.go     the writes other than reports, and how an engine makes them
//	validator.go  which writes are refused
//	errors.go     the error codes
//	local.go      the backend of one engine
//	collection.go its collections
//	loader.go     how a batch goes into an engine
//
// Start with backend.go.
package backend
