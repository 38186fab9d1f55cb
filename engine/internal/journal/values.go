package journal

// The history of values has files of its own, which the directory and the manifest treat as
// segments. Only their numbers tell them apart. A checkpoint writes them, and so is also how
// that history is spilled.

import (
	"io"

	"github.com/mmgrid/mmgrid/internal/feature/values"
	"github.com/mmgrid/mmgrid/internal/storage/datadir"
	"github.com/mmgrid/mmgrid/internal/storage/record"
)

// valueSerials is added to the serial of a file of values.
const valueSerials = 9_000_000_000

func holdsValues(m *datadir.Mapping) bool { return m.Serial%filesPerCollection > valueSerials }

// valueFile takes over a mapping.
func valueFile(m *datadir.Mapping) *values.File {
	f := &values.File{Serial: m.Serial%filesPerCollection - valueSerials, Path: m.Path, Image: m.Image, Unmap: m.Unmap, Err: m.Err}
	m.Unmap = nil
	return f
}

// A valueTarget implements [values.Target], and lists the files for the manifest.
type valueTarget struct {
	*Collection
	to      *datadir.Store
	entries []datadir.SegmentEntry
}

func (t *valueTarget) Create(serial uint64, write func(io.Writer) error) (*values.File, error) {
	m := t.to.Draft(t.fileNumber(valueSerials+serial), false, write)
	if m.Err != nil {
		return nil, m.Err
	}
	f := valueFile(&m)
	return f, t.Keep(f)
}

func (t *valueTarget) Keep(f *values.File) error {
	number := t.fileNumber(valueSerials + f.Serial)
	t.entries = append(t.entries, datadir.SegmentEntry{Serial: number, Size: int64(len(f.Image))})
	return t.to.PutSegment(number, f.Image)
}

// putValues writes the history of each collection's values, and returns its files.
func (snap *snapshot) putValues(to *datadir.Store, emit record.Emit) ([]datadir.SegmentEntry, error) {
	target := valueTarget{to: to}
	var scratch []byte
	for _, p := range snap.parts {
		target.Collection = p.Collection
		if err := p.values.Write(p.enveloping(emit, &scratch), &target, to != p.store); err != nil {
			return nil, err
		}
	}
	return target.entries, nil
}

// commitValues frees the memory of the values that a checkpoint has put in files.
func (snap *snapshot) commitValues() {
	for _, p := range snap.parts {
		p.values.Commit()
	}
}

func (j *Journal) hasUnsavedValues() (found bool) {
	j.eachCollection(func(c *Collection) { found = found || c.contents.Values().HasUnsavedEdits() })
	return found
}

// WantCheckpoint has a checkpoint written soon, if there is a store to write to.
func (j *Journal) WantCheckpoint() {
	j.checkpointWanted.Store(true)
	j.wakeCheckpointer()
}
