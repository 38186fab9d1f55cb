// Package query holds what the engine hands to an index with a query: the [Filter]
// that says which objects and places count, the [Poller] that lets a long loop be
// cancelled, and [Buffers] for working memory.
//
// Start with filter.go.
package query
