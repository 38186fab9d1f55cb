package record

import (
	"fmt"

	"github.com/mmgrid/mmgrid/internal/storage/fault"
)

// A Kind says what a record's payload holds. The numbers are part of the file
// format: a kind keeps its number and its layout for good.
type Kind uint8

// The kinds of record.
const (
	Manifest  Kind = 1  // a copy of the manifest; each checkpoint has one
	Rows      Kind = 2  // reports and tombstones that arrived together; format 1 logged these
	States    Kind = 3  // objects of the present, as format 1 had them
	Name      Kind = 4  // an ID and its text
	NextName  Kind = 5  // the least ID that has never been issued
	Tags      Kind = 6  // an ID and all the tags that it carries from here on
	Drop      Kind = 7  // objects of which nothing is kept, not even their tags
	Forget    Kind = 8  // an ID and the interval to erase
	Expire    Kind = 9  // objects that expired from the present
	Position  Kind = 10 // how far a stream has been applied, and its name
	Released  Kind = 11 // IDs whose names may be freed, as their objects have gone
	RowGroups Kind = 12 // reports and tombstones, in groups that arrived together
	Objects   Kind = 13 // objects of the present

	Fences    Kind = 32 // fences that are added or replaced
	DropFence Kind = 33 // the name of a fence that is gone
	Notes     Kind = 48 // notes, with their times of arrival
	OldNotes  Kind = 49 // a time; the notes that arrived before it are gone

	Fleet  Kind = 64 // the most names that have been in use at once
	Erased Kind = 65 // objects of which nothing is kept, not even their names

	ValuedRows Kind = 80 // reports, each with its values
	Values     Kind = 81 // values without a report
	Cells      Kind = 82 // objects' newest values
	Block      Kind = 83 // a block of the history of values, or where it is
	DropValues Kind = 84 // objects whose values retention has freed

	Envelope       Kind = 112 // a named collection's number, and one of its records
	Collection     Kind = 113 // the number and name of a collection that is made
	DropCollection Kind = 114 // the number of one that is gone
	History        Kind = 115 // how far back a named collection's history is whole, and its inline segments
	Lifetimes      Kind = 116 // its expiry and retention
	Deadlines      Kind = 117 // objects and when they expire
)

// Unknown returns what a reader makes of a kind that it does not know. Kinds
// from 128 up may be skipped; any other means that the store is of a newer format.
func (k Kind) Unknown() error {
	if k >= 128 {
		return nil
	}
	return fmt.Errorf("a record of kind %d was %w; upgrade mmgrid", k, fault.ErrNewerFormat)
}

// Emit takes a record. It does not keep the payload.
type Emit func(Kind, []byte)

// A Source emits its next few records, in a fraction of a millisecond, and reports whether
// it must be called again.
type Source func(Emit) (more bool)
