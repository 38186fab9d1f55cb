// Package countdown tests that long work stops promptly, whatever the machine's speed.
// It counts the checks of a context, and ends the context at a chosen one.
package countdown
