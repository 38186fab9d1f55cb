// Package run reads rows that are not sealed yet: those of a fragment that is
// still being filled ([Open]), and those of a full one, which are kept in order
// of key ([Run]) until enough have gathered for a segment.
//
// Both answer the same calls as a segment. Neither can fail; the errors that
// they return are for the interface.
package run
