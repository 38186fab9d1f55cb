package main

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/mmgrid/mmgrid/internal/storage/vfs"
)

// checkOutput finds, before the work is done, that its result cannot be written
// to path or would replace one of its sources.
func checkOutput(flag, path string, sources []string) error {
	if dir, err := os.Stat(filepath.Dir(path)); err != nil || !dir.IsDir() {
		return fmt.Errorf("--%s: there is no folder %s", flag, filepath.Dir(path))
	}
	existing, _ := os.Stat(path) // what hinders writing is reported then
	if existing == nil {
		return nil
	}
	if existing.IsDir() {
		return usagef("--%s: %s is a folder; name a file", flag, path)
	}
	for _, source := range sources {
		if isSameFile(source, path) {
			return usagef("--%s: %s is also a source, which would be lost; name another file", flag, path)
		}
	}
	return nil
}

func isSameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

// writeFile replaces the file at path with what write gives, or leaves it as it was.
func writeFile(path string, write func(io.Writer) error) error {
	existing, _ := os.Stat(path)
	if existing != nil && !existing.Mode().IsRegular() { // a device or a pipe
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		return errors.Join(buffered(write)(file), file.Close())
	}
	fsys := outputFS{mode: 0o666}
	if target, err := filepath.EvalSymlinks(path); existing != nil && err == nil {
		path, fsys.mode = target, existing.Mode().Perm()
	}
	return replaceFile(fsys, path, write)
}

// replaceFile writes a temporary file and renames it. A loss of power leaves the old file
// or the new one, whole; once it has returned nil, the new one.
func replaceFile(fsys vfs.FS, path string, write func(io.Writer) error) error {
	dir := filepath.Dir(path)
	temporary := filepath.Join(dir, ".mmgrid-"+rand.Text())
	err := vfs.WriteFile(fsys, temporary, buffered(write))
	if err == nil {
		err = fsys.Rename(temporary, path)
	}
	if err != nil {
		_ = fsys.Remove(temporary) // it may never have been made
		if failure, ok := errors.AsType[*fs.PathError](err); ok && failure.Path == temporary {
			failure.Path = path
		}
		return err
	}
	return vfs.SyncForeignDir(fsys, dir)
}

func buffered(write func(io.Writer) error) func(io.Writer) error {
	return func(w io.Writer) error {
		b := bufio.NewWriter(w)
		if err := write(b); err != nil {
			return err
		}
		return b.Flush()
	}
}

// An outputFS creates only new files, and with its own mode in place of a store's.
type outputFS struct {
	vfs.OS
	mode fs.FileMode
}

// Create implements [vfs.FS].
func (o outputFS) Create(path string) (vfs.Writer, error) {
	return os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, o.mode)
}
