package vfs

import (
	"errors"
	"io"
	"io/fs"
	"path/filepath"
)

// ErrBusy is what [FS.Lock] returns when the lock is held.
var ErrBusy = errors.New("lock is held")

// An FS is a file system. It is safe for concurrent use.
type FS interface {
	// Create opens an empty file for writing, in place of any of that name.
	Create(path string) (Writer, error)
	// Append opens a file that exists, for writing at its end.
	Append(path string) (Writer, error)
	Open(path string) (Reader, error)
	// Rename replaces the file at to, atomically.
	Rename(from, to string) error
	Remove(path string) error
	// List returns the names in a directory, sorted.
	List(dir string) ([]string, error)
	Mkdir(dir string) error
	// SyncDir makes the names in a directory stable.
	SyncDir(dir string) error
	// Lock takes an exclusive lock on a file, which it creates if need be. The
	// lock ends with Close or with the process.
	Lock(path string) (io.Closer, error)
}

// A Writer appends to a file.
type Writer interface {
	io.WriteCloser
	// Sync makes all that was written stable. After it has failed, nothing is
	// known about those bytes, whatever a later Sync returns.
	Sync() error
}

// A Reader reads a file as far as it reached when it was opened, even if it is
// removed meanwhile.
type Reader interface {
	io.ReaderAt
	io.Closer
	Size() int64
	// Map returns the file's bytes, read-only and page-aligned. They outlive
	// Close and last until unmap is called.
	Map() (data []byte, unmap func(), err error)
}

// MakeDir creates a directory and its missing parents, and makes their names stable.
func MakeDir(fsys FS, dir string) error {
	dir = filepath.Clean(dir)
	parent := filepath.Dir(dir)
	err := fsys.Mkdir(dir)
	if errors.Is(err, fs.ErrNotExist) && parent != dir {
		if err = MakeDir(fsys, parent); err == nil {
			err = fsys.Mkdir(dir)
		}
	}
	if err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	// Whoever made a directory that exists may not have got as far as this.
	return SyncForeignDir(fsys, parent)
}

// SyncForeignDir syncs a directory that is not a store's own. One that may be
// written but not read cannot be synced, and that is no error.
func SyncForeignDir(fsys FS, dir string) error {
	if err := fsys.SyncDir(dir); !errors.Is(err, fs.ErrPermission) {
		return err
	}
	return nil
}

// WriteFile creates a file and makes its bytes stable, but not its name.
func WriteFile(fsys FS, path string, write func(io.Writer) error) error {
	w, err := fsys.Create(path)
	if err != nil {
		return err
	}
	if err = write(w); err == nil {
		err = w.Sync()
	}
	return errors.Join(err, w.Close())
}

// Bytes returns a function for [WriteFile] that writes data.
func Bytes(data []byte) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	}
}
