package names

import (
	"maps"
	"slices"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/geo"
)

// A pagedArray is a two-level page table from IDs to entries, for one writer and any
// number of lock-free readers. IDs are consecutive but old ones grow sparse, so pages are
// small, and a page or directory is freed with its last entry. The map of directories
// is copy-on-write.
type pagedArray struct {
	directories atomic.Pointer[map[geo.ID]*directory]
	bytes       atomic.Int64 // of the directories and pages
}

const (
	pageSize      = 32
	directorySize = 256 * pageSize

	// What the allocator takes for them.
	pageBytes, directoryBytes = 288, 2304
)

type directory struct {
	pages [directorySize / pageSize]atomic.Pointer[page]
	used  int
}

type page struct {
	entries [pageSize]atomic.Pointer[entry]
	used    int
}

func (a *pagedArray) all() map[geo.ID]*directory {
	if directories := a.directories.Load(); directories != nil {
		return *directories
	}
	return map[geo.ID]*directory{}
}

func (dir *directory) pageOf(id geo.ID) *atomic.Pointer[page] {
	return &dir.pages[id%directorySize/pageSize]
}

func (a *pagedArray) get(id geo.ID) *entry {
	if dir := a.all()[id/directorySize]; dir != nil {
		if p := dir.pageOf(id).Load(); p != nil {
			return p.entries[id%pageSize].Load()
		}
	}
	return nil
}

// put adds an entry for an ID that has none.
func (a *pagedArray) put(id geo.ID, e *entry) {
	dir := a.all()[id/directorySize]
	if dir == nil {
		dir = new(directory)
		a.bytes.Add(directoryBytes)
		directories := maps.Clone(a.all())
		directories[id/directorySize] = dir
		a.directories.Store(&directories)
	}
	if dir.pageOf(id).Load() == nil {
		dir.pageOf(id).Store(new(page))
		dir.used++
		a.bytes.Add(pageBytes)
	}
	p := dir.pageOf(id).Load()
	p.entries[id%pageSize].Store(e)
	p.used++
}

// clear takes out the entry of an ID that has one.
func (a *pagedArray) clear(id geo.ID) {
	dir := a.all()[id/directorySize]
	p := dir.pageOf(id).Load()
	p.entries[id%pageSize].Store(nil)
	if p.used--; p.used > 0 {
		return
	}
	dir.pageOf(id).Store(nil)
	a.bytes.Add(-pageBytes)
	if dir.used--; dir.used == 0 {
		a.bytes.Add(-directoryBytes)
		directories := maps.Clone(a.all())
		delete(directories, id/directorySize)
		a.directories.Store(&directories)
	}
}

// sorted returns the directories by rising ID.
func (a *pagedArray) sorted() []*directory {
	directories := a.all()
	list := make([]*directory, 0, len(directories))
	for _, key := range slices.Sorted(maps.Keys(directories)) {
		list = append(list, directories[key])
	}
	return list
}

func (a *pagedArray) walk(visit func(*entry)) {
	for _, dir := range a.sorted() {
		dir.walk(visit)
	}
}

func (dir *directory) walk(visit func(*entry)) {
	for i := range dir.pages {
		p := dir.pages[i].Load()
		for j := 0; p != nil && j < pageSize; j++ {
			if e := p.entries[j].Load(); e != nil {
				visit(e)
			}
		}
	}
}
