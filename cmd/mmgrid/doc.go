// Mmgrid says where moving objects were, are and will be, from trace files or
// a store. Run "mmgrid demo" for a tour, and see docs/cli.md for the rest.
//
// The program only joins parts: flags become a request (internal/api/request), a
// source becomes an engine (source.go), and rows become text (internal/api/render).
// Start with main.go, then query.go.
package main
