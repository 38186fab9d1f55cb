package write

import (
	"strconv"

	"github.com/mmgrid/mmgrid/geo"
)

// A Sink takes the rows that are read, by one call at a time and in file order,
// though not always on the same goroutine. An error ends the reading. A batch without
// rows says that the input has paused, so a sink that holds rows back should pass them on.
type Sink func(*Batch) error

// A Batch is a run of good rows. A sink may change it, but must not keep its
// slices. Its strings share their memory, so one that is kept should be cloned.
type Batch struct {
	// Reports has an element for each row, as do the other slices unless they
	// are empty. Its ID is 0 where the object has a text name.
	Reports []geo.Report
	// Names holds the text names, and "" for an object that is a number. It is
	// empty if all are.
	Names []string
	// Tags is empty without --tag-column.
	Tags [][]string
	// Texts is empty without --text-column.
	Texts []string
	// Refused, unless it is nil, is called by [Batch.Reject].
	Refused func(i int, err error)
}

// Name returns the name of row i's object, be it text or a number.
func (b *Batch) Name(i int) string {
	if len(b.Names) > 0 && b.Names[i] != "" {
		return b.Names[i]
	}
	return strconv.FormatUint(uint64(b.Reports[i].ID), 10)
}

// Reject counts row i as bad, because the sink refused it. A sink rejects a row
// at most once.
func (b *Batch) Reject(i int, err error) {
	if b.Refused != nil {
		b.Refused(i, err)
	}
}

// Reset removes all rows. It keeps the columns' memory, but not what their texts point to.
func (b *Batch) Reset() {
	clear(b.Names)
	clear(b.Tags)
	clear(b.Texts)
	b.Reports, b.Names, b.Tags, b.Texts = b.Reports[:0], b.Names[:0], b.Tags[:0], b.Texts[:0]
}
