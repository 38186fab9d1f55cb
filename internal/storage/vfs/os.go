package vfs

import (
	"errors"
	"io"
	"io/fs"
	"os"
)

// OS is the operating system's file system.
type OS struct{}

// Tracks of people are private, so the umask is not left to open them to all.
const (
	fileMode = 0o640
	dirMode  = 0o750
)

// Create implements [FS].
func (OS) Create(path string) (Writer, error) { return openWriter(path, os.O_CREATE|os.O_TRUNC) }

// Append implements [FS].
func (OS) Append(path string) (Writer, error) { return openWriter(path, 0) }

func openWriter(path string, flags int) (Writer, error) {
	f, err := os.OpenFile(path, os.O_WRONLY|flags, fileMode)
	if err != nil {
		return nil, err
	}
	end, err := f.Seek(0, io.SeekEnd)
	if err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return newWriter(f, end), nil
}

// Open implements [FS].
func (OS) Open(path string) (Reader, error) {
	f, err := openShared(path)
	if err != nil {
		return nil, err
	}
	info, err := f.Stat()
	if err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return osReader{f, info.Size()}, nil
}

// Rename implements [FS].
func (OS) Rename(from, to string) error { return rename(from, to) }

// Remove implements [FS].
func (OS) Remove(path string) error { return os.Remove(path) }

// List implements [FS].
func (OS) List(dir string) ([]string, error) {
	entries, err := os.ReadDir(dir)
	names := make([]string, len(entries))
	for i, entry := range entries {
		names[i] = entry.Name()
	}
	return names, err
}

// Mkdir implements [FS].
func (OS) Mkdir(dir string) error { return os.Mkdir(dir, dirMode) }

// SyncDir implements [FS].
func (OS) SyncDir(dir string) error { return syncDir(dir) }

// Lock implements [FS].
func (OS) Lock(path string) (io.Closer, error) {
	f, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, fileMode)
	if err != nil {
		return nil, err
	}
	if err := lock(f); err != nil {
		return nil, errors.Join(&fs.PathError{Op: "lock", Path: path, Err: err}, f.Close())
	}
	return osLock{f}, nil
}

type osLock struct{ file *os.File }

// Close unlocks first: a child process may share the descriptor for a moment
// between fork and exec, and would keep the lock alive.
func (l osLock) Close() error { return errors.Join(unlock(l.file), l.file.Close()) }

type osReader struct {
	*os.File
	size int64
}

func (r osReader) Size() int64 { return r.size }

func (r osReader) Map() (data []byte, unmap func(), err error) {
	if r.size == 0 {
		return nil, func() {}, nil
	}
	if data, unmap, err = mapFile(r.File, int(r.size)); err != nil {
		return nil, nil, &fs.PathError{Op: "map", Path: r.Name(), Err: err}
	}
	return data, unmap, nil
}
