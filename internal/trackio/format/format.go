package format

import (
	"bufio"
	"errors"
	"fmt"
	"io"

	"github.com/mmgrid/mmgrid/internal/trackio/scalar"
	"github.com/mmgrid/mmgrid/internal/trackio/vocab"
)

// A Format is a kind of file. It has one way to be recognised, and one to be read.
type Format struct {
	Name string

	// Starts reports whether a stream that starts with head is in this format. The head is
	// 64 KiB, or all that there is so far.
	Starts func(head []byte) bool
	// Magic is the start of a file that is read in any order.
	Magic string
	// Member is in every zip archive of this format, which is read in any order too.
	Member string

	// Read writes the records of in. It returns any error of in or out, and writes no
	// record that such an error has cut short.
	Read func(in *Input, out *Writer) error
	// Sheets calls visit with each table of in as CSV, for a format whose header has to be looked for.
	Sheets func(in *Input, visit func(name string, csv io.Reader) error) error
}

// An Input is a file, without its archives and compression.
type Input struct {
	Given *vocab.Given

	// Stream and its Head are for a format that has Starts. They are in UTF-8 if IsDecoded,
	// and otherwise as written.
	Stream    *bufio.Reader
	Head      []byte
	IsDecoded bool

	// Whole is for the other formats, which must Charge the bytes that they unpack.
	Whole  *io.SectionReader
	Charge func(bytes int64) error
}

// A Schema is what a format knows of its records.
type Schema struct {
	// Name is the format's, unless it tells its variants apart.
	Name    string
	Columns []string
	// IsSparse says that an empty cell is a field that the record lacks; [Null] is one that it has.
	IsSparse bool
	// IsOneObject says that no column names the object, unless the user or the positions say so.
	IsOneObject bool
	// HasSeveralKeys says that the column [vocab.GroupKey] has more than one value.
	HasSeveralKeys bool
	SpeedUnit      vocab.SpeedUnit
	// Position names the column of points, or those of x and y, where the file says which they are.
	Position []string
	// CRS is that of its points, and of columns called x and y.
	CRS scalar.CRS
	// Typed, if set, is the same records as columns.
	Typed TypedFile
}

// The causes by which a summary counts the records that a format rejects.
const (
	Malformed   = "malformed record"
	NoTime      = "no time"
	NoPosition  = "no position"
	BadPosition = "unreadable position"
)

// ErrEmptyFeed is what Read returns for a feed that has no reports at the moment, which is no fault.
var ErrEmptyFeed = errors.New("the feed is empty")

// A LineError is a fault at a line that ends the reading.
type LineError struct {
	Line  int64
	Cause string
}

func (e LineError) Error() string { return fmt.Sprintf("line %d: %s", e.Line, e.Cause) }

// A NotTraceError says what a file holds instead of a trace. In a folder, it is passed over.
type NotTraceError string

func (e NotTraceError) Error() string { return string(e) }

// LacksPosition returns the error for a table that has only these columns.
func LacksPosition(columns []string) error {
	return NotTraceError("no columns hold a longitude and a latitude; name them with --lon and --lat (the columns are " + scalar.List(columns) + ")")
}
