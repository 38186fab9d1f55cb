// Package server is the HTTP API and its map page.
//
//	request → guard → route → a slot of the route's class → handler → Backend
//	          guard.go  routes.go  limits.go                           backend.go
//
// A [Server] holds no data. It serves a [Backend]: [Local] for one engine, or a
// cluster. Questions are read by package request and written by package render,
// as on the command line. One table of routes makes both the dispatch and the
// OpenAPI document.
//
// Start with backend.go, then routes.go.
package server
