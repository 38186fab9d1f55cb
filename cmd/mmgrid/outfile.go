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
	if existing != nil && !existing.Mode().IsRegular() {
		return fill(path, os.O_WRONLY, 0, write) // a device or a pipe
	}
	mode := fs.FileMode(0o666)
	if target, err := filepath.EvalSymlinks(path); existing != nil && err == nil {
		path, mode = target, existing.Mode().Perm()
	}
	draft := filepath.Join(filepath.Dir(path), ".mmgrid-"+rand.Text())
	err := fill(draft, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode, write)
	if err == nil {
		err = os.Rename(draft, path)
	}
	if err != nil {
		_ = os.Remove(draft) // it may never have been made
		if failure, ok := errors.AsType[*fs.PathError](err); ok && failure.Path == draft {
			failure.Path = path
		}
	}
	return err
}

func fill(path string, flag int, mode fs.FileMode, write func(io.Writer) error) error {
	file, err := os.OpenFile(path, flag, mode)
	if err != nil {
		return err
	}
	buffered := bufio.NewWriter(file)
	if err = write(buffered); err == nil {
		err = buffered.Flush()
	}
	return errors.Join(err, file.Close())
}
