package crashfs

import (
	"bytes"
	"math/rand/v2"
	"slices"
)

// A file only grows, so a reader may keep a slice of its data. A directory is
// a file that stays empty.
type file struct {
	data   []byte
	stable []byte // the start of data, with zeros where a sync failed
}

func stableFile(data []byte) *file { return &file{data: slices.Clip(data), stable: slices.Clip(data)} }

// remains returns what a loss of power leaves of the file.
func (f *file) remains(rng *rand.Rand) []byte {
	left := slices.Clone(f.stable)
	tail := slices.Clone(f.data[len(left):])
	if rng == nil || len(tail) == 0 {
		return left
	}
	from := rng.IntN(len(tail))
	switch rng.IntN(4) {
	case 0:
		tail = nil
	case 1:
		tail = tail[:from]
	case 2:
		clear(tail[from : from+1+rng.IntN(len(tail)-from)])
	}
	return append(left, tail...)
}

type writer struct {
	fs   *FS
	path string
	file *file
}

func (w *writer) Write(p []byte) (int, error) {
	err := w.fs.intercept("write", w.path)
	if err != nil {
		p = p[:len(p)/2]
	}
	w.fs.mu.Lock()
	defer w.fs.mu.Unlock()
	w.file.data = append(w.file.data, p...)
	return len(p), err
}

func (w *writer) Sync() error {
	err := w.fs.intercept("sync", w.path)
	w.fs.mu.Lock()
	defer w.fs.mu.Unlock()
	tail := w.file.data[len(w.file.stable):]
	if err != nil {
		tail = make([]byte, len(tail))
	}
	w.file.stable = append(w.file.stable, tail...)
	return err
}

func (w *writer) Close() error { return nil }

type reader struct {
	*bytes.Reader
	fs   *FS
	data []byte
}

func newReader(fs *FS, data []byte) reader { return reader{bytes.NewReader(data), fs, data} }

func (r reader) Close() error { return nil }

// Map returns a copy that unmap wipes, so that a use after it shows.
func (r reader) Map() (data []byte, unmap func(), err error) {
	const pageSize = 4096
	data = append(make([]byte, 0, max(len(r.data), pageSize)), r.data...) // A large object is well aligned.
	count := func(n int) {
		r.fs.mu.Lock()
		defer r.fs.mu.Unlock()
		r.fs.mapped += n
	}
	count(1)
	return data, func() { clear(data); count(-1) }, nil
}
