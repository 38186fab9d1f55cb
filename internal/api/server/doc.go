// Package server is the HTTP API and its map page.
//
//	request → guard → route → a slot of the route's class → handler → Backend
//	          guard.go  routes.go  limits.go
//
// A [Server] holds no data. It serves a [backend.Backend], which is one engine or a
// cluster, and errors.go maps that backend's error codes to HTTP statuses. Queries are
// read by package request and written by package render, as on the command line. One
// table of routes makes both the dispatch and the OpenAPI document.
//
// Start with routes.go.
package server
