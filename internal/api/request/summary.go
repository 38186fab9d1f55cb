package request

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/trackio"
)

// A Summary says what a source holds. From, To and Bounds mean nothing while it
// holds no report.
type Summary struct {
	Reports, Objects, Rejected int64
	// Accepted counts the reports since the engine was opened. No format writes it.
	Accepted int64
	From, To geo.Time
	Bounds   geo.Box
	// Memory and Disk are in bytes.
	Memory, Disk int64
	// Files says how each file was read, if the source was files.
	Files []Reading `json:",omitzero"`
}

// A Reading says how one file was read.
type Reading struct {
	File  string
	Facts []Fact
}

// A Fact is one thing that was found out or decided about a file.
type Fact struct {
	Name, Value string
}

// SetFiles says that the source was these files. Its rejected rows are then
// theirs, which include those that the engine refused.
func (s *Summary) SetFiles(files []trackio.Summary) {
	if len(files) > 0 {
		s.Rejected, s.Files = 0, nil
	}
	for _, file := range files {
		s.Rejected += file.Rejected
		s.Files = append(s.Files, readingOf(file))
	}
}

func readingOf(file trackio.Summary) Reading {
	r := Reading{File: file.File}
	add := func(name string, values ...string) {
		if value := strings.Join(values, "; "); value != "" {
			r.Facts = append(r.Facts, Fact{name, value})
		}
	}
	add("format", cmp.Or(file.Format, "passed over"))
	for _, fact := range file.How {
		add(fact.What, fact.Value)
	}
	add("rows kept", strconv.FormatInt(file.Reports, 10))
	var causes []string
	for _, cause := range file.Causes {
		causes = append(causes, fmt.Sprintf("%d: %s", cause.Rows, cause.What))
	}
	add("skipped", causes...)
	add("warnings", file.Warnings...)
	return r
}

// IsEmpty reports whether nothing has been reported.
func (s *Summary) IsEmpty() bool { return s.Reports == 0 && s.Objects == 0 }

// add folds in the summary of a shard that holds other objects.
func (s *Summary) add(other *Summary) {
	switch {
	case other.IsEmpty():
	case s.IsEmpty():
		s.From, s.To, s.Bounds = other.From, other.To, other.Bounds
	default:
		s.From, s.To = min(s.From, other.From), max(s.To, other.To)
		a, b := s.Bounds, other.Bounds
		s.Bounds.Min = geo.Point{X: min(a.Min.X, b.Min.X), Y: min(a.Min.Y, b.Min.Y)}
		s.Bounds.Max = geo.Point{X: max(a.Max.X, b.Max.X), Y: max(a.Max.Y, b.Max.Y)}
	}
	s.Reports += other.Reports
	s.Accepted += other.Accepted
	s.Objects += other.Objects
	s.Rejected += other.Rejected
	s.Memory += other.Memory
	s.Disk += other.Disk
	s.Files = append(s.Files, other.Files...)
}
