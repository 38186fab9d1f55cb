// Package parallel shares numbered tasks among a few goroutines.
package parallel
