// Package parallel runs long work beside other goroutines. [Each] shares numbered tasks
// among a few of them, and a [Pacer] keeps the work from holding a processor for long.
package parallel
