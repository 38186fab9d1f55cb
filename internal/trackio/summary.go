package trackio

import (
	"fmt"
	"slices"
)

// A Summary tells how a file was read. Its text comes in part from the file, so
// it goes through [Printable] on the way to a terminal.
type Summary struct {
	File string `json:"file"`
	// Format is empty for a file of a folder or archive that was passed over.
	Format string `json:"format"`
	// How lists the columns chosen and the spelling found.
	How      []Fact `json:"how,omitempty"`
	Reports  int64  `json:"reports"`
	Rejected int64  `json:"rejected"`
	// Skipped counts the rows that [Options.Filter] did not want, good or bad.
	Skipped int64 `json:"-"`
	// Causes counts the rejected rows by kind, and First names the first few.
	Causes   []Cause    `json:"causes,omitempty"`
	First    []RowError `json:"first,omitempty"`
	Warnings []string   `json:"warnings,omitempty"`
	// SpeedUnitGiven says that the speeds were read in the unit of the flag, for want of their own.
	SpeedUnitGiven bool `json:"-"`
}

// A Fact is one decision about a file.
type Fact struct {
	What  string `json:"what"`
	Value string `json:"value"`
}

// A Cause is a kind of bad row.
type Cause struct {
	What string `json:"what"`
	Rows int64  `json:"rows"`
}

// A RowError is a bad row. In Parquet, Line counts rows.
type RowError struct {
	File  string `json:"file"`
	Line  int64  `json:"line"`
	Cause string `json:"cause"`
}

func (e RowError) Error() string { return fmt.Sprintf("%s:%d: %s", e.File, e.Line, e.Cause) }

func (s *Summary) note(what, value string) { s.How = append(s.How, Fact{what, value}) }

func (s *Summary) warnf(format string, args ...any) {
	s.Warnings = append(s.Warnings, s.File+": "+fmt.Sprintf(format, args...))
}

func (s *Summary) reject(f fault, named int) {
	s.Rejected++
	if len(s.First) < named {
		s.First = append(s.First, RowError{s.File, f.line, f.text})
	}
	i := slices.IndexFunc(s.Causes, func(c Cause) bool { return c.What == f.cause })
	if i < 0 {
		i, s.Causes = len(s.Causes), append(s.Causes, Cause{What: f.cause})
	}
	s.Causes[i].Rows++
}

// rowCount writes "1 row" or "n rows".
func rowCount(n int64) string {
	if n == 1 {
		return "1 row"
	}
	return fmt.Sprintf("%d rows", n)
}
