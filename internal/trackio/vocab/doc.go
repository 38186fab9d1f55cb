// Package vocab tells from a column's name what it may be for, and in which unit.
//
// A [Label] is a name split into words. Its rank for a [Role] comes from the tiers of
// names in names.go. A name is only evidence: the reader also weighs a column's content.
package vocab
