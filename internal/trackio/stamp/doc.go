// Package stamp reads times as files spell them.
//
// A [Survey] looks at a column's values and settles on one [Format] for all of
// them, or says why it cannot. A [Parser] then reads each value in that format
// and refuses any that is spelled otherwise.
package stamp
