package engine

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"

	"github.com/mmgrid/mmgrid/engine/internal/journal"
	"github.com/mmgrid/mmgrid/internal/storage/datadir"
	"github.com/mmgrid/mmgrid/storage"
)

// Findings say how the files of a store fared when they were read.
type Findings struct {
	Files []Finding
}

// A Finding is about one file.
type Finding struct {
	Name string // within the store's directory
	Size int64
	// Err is the first fault in the file, or nil if it is sound.
	Err error
	// Note tells of an unfinished tail, or of how much is lost.
	Note string
}

// Err returns the first fault in any of the files.
func (f Findings) Err() (err error) {
	for _, file := range f.Files {
		err = cmp.Or(err, file.Err)
	}
	return err
}

// Check verifies every checksum and every record of a store. It changes nothing,
// and works beside a writer. The error is the first fault that it found, or why it
// could not look.
func Check(dir string) (Findings, error) {
	e, findings, err := openDamaged(Options{Dir: dir})
	if err != nil {
		return Findings{}, err
	}
	return findings, errors.Join(findings.Err(), e.Close())
}

// Salvage copies all that is readable of a store into a new one, and leaves the
// first as it is. Damage shows in the findings; the error is nil if the copy was made.
//
// The present is rebuilt from history where it was lost, and an object whose name
// was lost is called "lost-" and a number, as is such a collection. What a lost record had
// forgotten, removed, expired or dropped comes back.
func Salvage(dir, newDir string) (Findings, error) { return salvage(Options{Dir: dir}, newDir) }

func salvage(options Options, newDir string) (Findings, error) {
	e, findings, err := openDamaged(options)
	if err != nil {
		return Findings{}, err
	}
	for _, file := range findings.Files {
		if errors.Is(file.Err, storage.ErrNewerFormat) {
			err = file.Err
		}
	}
	for _, c := range e.host.all() {
		if err == nil && findings.Err() != nil {
			err = c.repair()
		}
	}
	if err == nil {
		err = e.Backup(newDir)
	}
	return findings, errors.Join(err, e.Close())
}

// openDamaged returns an engine with all that is readable of a store.
func openDamaged(options Options) (*Engine, Findings, error) {
	options.ReadOnly = true
	e, err := assemble(options, func(c journal.Config) (*journal.Journal, error) { return journal.OpenDamaged(c.FS, c.Dir) })
	if err != nil {
		return nil, Findings{}, err
	}
	var findings Findings
	for _, r := range e.journal.Salvage(e.host.state(), e.space) {
		findings.Files = append(findings.Files, findingOf(r))
	}
	return e, findings, nil
}

func findingOf(r datadir.Reading) Finding {
	f := Finding{Name: filepath.Base(r.Path), Size: r.Size, Err: r.Err}
	switch {
	case r.Lost > 0:
		f.Note = fmt.Sprintf("%d of its reports are unreadable", r.Lost)
	case r.Torn > 0 && r.Err == nil:
		f.Note = fmt.Sprintf("its last %d bytes are an unfinished write, which the next writer cuts off", r.Torn)
	}
	return f
}
