package standing

import (
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/pages"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// rowBytes is an object or a query in a file, as in the paper: about 100 to a page.
const rowBytes = 20

// A Monitor keeps the answers of some standing queries. It may be an [index.PageCounter].
type Monitor interface {
	// Step takes in reports, and brings the answers up to date.
	Step(reports []geo.Report, answers *Answers) error
	Close() error
}

// Answers is a checksum of which objects are in which query. The zero value has none.
type Answers struct {
	Members int
	sum     uint64
}

func mix(query int, id geo.ID) uint64 {
	x := (uint64(id) + 1) * (2*uint64(query) + 0x9e3779b97f4a7c15)
	return x ^ x>>29
}

// Add puts an object into a query's answer.
func (a *Answers) Add(query int, id geo.ID) { a.Members, a.sum = a.Members+1, a.sum+mix(query, id) }

// Remove takes it out.
func (a *Answers) Remove(query int, id geo.ID) { a.Members, a.sum = a.Members-1, a.sum-mix(query, id) }

func rectsOf(queries []geo.Box) []fixed.Rect {
	rects := make([]fixed.Rect, len(queries))
	for i, box := range queries {
		rects[i] = index.Rect(box)
	}
	return rects
}

// filePages returns the pages of a file of so many rows.
func filePages(c index.Config, rows int) int64 {
	perPage := pages.Capacity(c, rowBytes)
	return int64((rows + perPage - 1) / perPage)
}

// ScanPages returns the page reads of a step by brute force, which reads all objects and
// all queries once.
func ScanPages(c index.Config, queries int) int64 {
	return filePages(c, c.Objects) + filePages(c, queries)
}

// Repeating returns the monitor that updates an index of the objects, and asks it every
// query again at each step. The index must answer ranges.
func Repeating(x index.Index, queries []geo.Box) Monitor {
	r := &repeating{Index: x, queries: queries}
	if counter, ok := x.(index.PageCounter); ok {
		return struct {
			Monitor
			index.PageCounter
		}{r, counter}
	}
	return r
}

type repeating struct {
	index.Index
	queries []geo.Box
	found   []geo.ID
}

func (r *repeating) Step(reports []geo.Report, answers *Answers) error {
	err := r.Update(0, reports)
	*answers = Answers{}
	for query := 0; query < len(r.queries) && err == nil; query++ {
		r.found, err = r.Index.(index.RangeQuerier).Range(0, r.found[:0], r.queries[query])
		for _, id := range r.found {
			answers.Add(query, id)
		}
	}
	return err
}
