// Package storage is the floor that the indexes stand on. It offers on its own the
// column fragment to which an engine appends reports, and has the format number and
// the errors that all files of a store share.
//
// A program gets a store by setting Options.Dir of package engine. The files
// are described in docs/format/store.md.
package storage
