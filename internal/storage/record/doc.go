// Package record encodes the changes that a store keeps. A log is the records
// of the changes as they happened; a checkpoint is the records that rebuild
// one moment. Both are read by the same decoders.
//
// A record is a [Kind] and a payload. The Append functions build payloads, and
// a [Reader] takes them apart without trusting them. Numbers of fixed width are
// little-endian; the others are varints as in encoding/binary.
package record
