package journal

import (
	"errors"
	"fmt"

	"github.com/mmgrid/mmgrid/internal/storage/datadir"
)

// Backup writes the state of this moment to a new store.
func (j *Journal) Backup(dir string) error {
	if err := j.backup(dir); err != nil {
		return fmt.Errorf("cannot copy to %s: %w", dir, err)
	}
	return nil
}

var errTaken = errors.New("it holds a store already; name a new directory")

func (j *Journal) backup(dir string) error {
	// The first look leaves a store untouched; only the second is conclusive.
	if datadir.Exists(j.config.FS, dir) {
		return errTaken
	}
	to, err := datadir.Lock(j.config.FS, dir)
	if err != nil {
		return err
	}
	if datadir.Exists(j.config.FS, dir) {
		err = errTaken
	} else if err = j.copyTo(to); err != nil {
		to.Abandon()
	}
	return errors.Join(err, to.Close())
}

// copyTo writes the manifest last, so that a copy which a crash interrupts does
// not pass for a store.
func (j *Journal) copyTo(to *datadir.Store) error {
	snap, err := j.snapshotUnlessClosed()
	if err != nil {
		return err
	}
	defer snap.release()
	log, err := to.NextLog()
	if err != nil {
		return err
	}
	if err := log.Close(); err != nil {
		return err
	}
	return snap.write(to, to.Commit)
}

func (j *Journal) snapshotUnlessClosed() (*snapshot, error) {
	j.writing.Lock()
	defer j.writing.Unlock()
	if j.closed {
		return nil, ErrClosed
	}
	return j.takeSnapshot(func() {})
}
