// Package parallel shares numbered tasks among a few goroutines. It is one
// function, [Each].
package parallel
