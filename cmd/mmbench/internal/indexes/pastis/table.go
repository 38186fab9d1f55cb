package pastis

import (
	"errors"
	"sync"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// A record number is a page's number and a row in it. Page 0 is not used, so
// record 0 can end a list.
type record uint32

const (
	pageBits = 18
	pageRows = 1 << pageBits
)

// A page is a part of one thread's column fragment.
type page struct {
	objects [pageRows]uint32
	times   [pageRows]geo.Time
	pos     [pageRows]fixed.Pos
	vel     [pageRows]fixed.Vel
	earlier [pageRows]record // the one before it in its record list
}

// A table is the paper's Location table.
type table struct {
	pages [1 << (32 - pageBits)]*page

	mu     sync.Mutex
	memory index.Memory
	used   int
}

func (t *table) at(r record) (*page, int) { return t.pages[r>>pageBits], int(r % pageRows) }

// grow returns the first record of a new page.
func (t *table) grow() (record, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.used++; t.used >= len(t.pages) {
		return 0, errors.New("the table is full at four billion reports")
	}
	pages := index.Make[page](&t.memory, 1)
	if pages == nil {
		return 0, t.memory.Err()
	}
	t.pages[t.used] = &pages[0]
	return record(t.used << pageBits), nil
}
