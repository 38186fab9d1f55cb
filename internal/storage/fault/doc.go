// Package fault defines the format number and the errors that all files of a store
// share, and words those errors. The public package storage exports the same values.
package fault
