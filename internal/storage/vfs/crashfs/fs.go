package crashfs

import (
	"io"
	"io/fs"
	"maps"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"sync"

	"github.com/mmgrid/mmgrid/internal/storage/vfs"
)

// An Op is a change that is about to be made.
type Op struct {
	Name string // create, write, sync, rename, remove, mkdir or syncdir
	Path string
}

// An FS implements [vfs.FS]. The directory "." exists from the start.
type FS struct {
	mu      sync.Mutex
	hook    func(Op) error
	names   map[string]*file // as programs see them
	stable  map[string]*file // as the disk has them
	pending []link           // what leads from stable to names, in order
	locked  map[string]bool
	mapped  int
}

// A link is one atomic change of a directory: from is unlinked and to is linked.
// Either may be empty.
type link struct {
	from, to string
	file     *file
}

func (l link) apply(names map[string]*file) {
	delete(names, l.from)
	if l.to != "" {
		names[l.to] = l.file
	}
}

func (l link) dir() string { return filepath.Dir(max(l.from, l.to)) }

// New returns an empty file system.
func New() *FS { return holding(map[string]*file{".": {}}) }

func holding(names map[string]*file) *FS {
	return &FS{names: names, stable: maps.Clone(names), locked: map[string]bool{}}
}

// Intercept has hook called before each change. If it returns an error the
// change fails with it; a write then stops half way. The hook may use the FS.
func (f *FS) Intercept(hook func(Op) error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.hook = hook
}

func (f *FS) intercept(name, path string) error {
	f.mu.Lock()
	hook := f.hook
	f.mu.Unlock()
	if hook == nil {
		return nil
	}
	if err := hook(Op{name, path}); err != nil {
		return &fs.PathError{Op: name, Path: path, Err: err}
	}
	return nil
}

// Crash returns what a loss of power at this instant might leave. With a nil
// rng, all that is not stable is lost. f itself goes on unharmed.
func (f *FS) Crash(rng *rand.Rand) *FS {
	f.mu.Lock()
	defer f.mu.Unlock()
	names := maps.Clone(f.stable)
	for _, l := range f.pending {
		if rng != nil && rng.IntN(2) == 0 {
			l.apply(names)
		}
	}
	for _, path := range slices.Sorted(maps.Keys(names)) { // A directory sorts before its files.
		if names[filepath.Dir(path)] == nil {
			delete(names, path)
		} else {
			names[path] = stableFile(names[path].remains(rng))
		}
	}
	return holding(names)
}

// Clone returns what the death of the process would leave: everything.
func (f *FS) Clone() *FS {
	f.mu.Lock()
	defer f.mu.Unlock()
	names := maps.Clone(f.names)
	for path, file := range names {
		names[path] = stableFile(slices.Clone(file.data))
	}
	return holding(names)
}

// Get returns a copy of a file, which must exist.
func (f *FS) Get(path string) []byte {
	f.mu.Lock()
	defer f.mu.Unlock()
	return slices.Clone(f.names[path].data)
}

// Put makes data the stable content of a file.
func (f *FS) Put(path string, data []byte) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.names[path] = stableFile(slices.Clone(data))
	f.stable[path] = f.names[path]
}

// Mapped returns how many mappings have not been unmapped.
func (f *FS) Mapped() int {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.mapped
}

// change makes the link that plan returns, provided that the path need exists.
func (f *FS) change(name, path, need string, plan func() (link, error)) error {
	if err := f.intercept(name, path); err != nil {
		return err
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	l, err := plan()
	if f.names[need] == nil {
		err = fs.ErrNotExist
	}
	if err != nil {
		return &fs.PathError{Op: name, Path: path, Err: err}
	}
	l.apply(f.names)
	f.pending = append(f.pending, l)
	return nil
}

// Create implements [vfs.FS].
func (f *FS) Create(path string) (vfs.Writer, error) {
	w := &writer{fs: f, path: path, file: new(file)}
	err := f.change("create", path, filepath.Dir(path), func() (link, error) { return link{to: path, file: w.file}, nil })
	if err != nil {
		return nil, err
	}
	return w, nil
}

// Mkdir implements [vfs.FS].
func (f *FS) Mkdir(dir string) error {
	return f.change("mkdir", dir, filepath.Dir(dir), func() (link, error) {
		if f.names[dir] != nil {
			return link{}, fs.ErrExist
		}
		return link{to: dir, file: new(file)}, nil
	})
}

// Rename implements [vfs.FS].
func (f *FS) Rename(from, to string) error {
	return f.change("rename", to, from, func() (link, error) { return link{from, to, f.names[from]}, nil })
}

// Remove implements [vfs.FS].
func (f *FS) Remove(path string) error {
	return f.change("remove", path, path, func() (link, error) { return link{from: path}, nil })
}

// SyncDir implements [vfs.FS].
func (f *FS) SyncDir(dir string) error {
	if err := f.intercept("syncdir", dir); err != nil {
		return err
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.pending = slices.DeleteFunc(f.pending, func(l link) bool {
		if l.dir() != dir {
			return false
		}
		l.apply(f.stable)
		return true
	})
	return nil
}

func (f *FS) find(path string) (*file, []byte, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	file := f.names[path]
	if file == nil {
		return nil, nil, &fs.PathError{Op: "open", Path: path, Err: fs.ErrNotExist}
	}
	return file, file.data, nil
}

// Append implements [vfs.FS].
func (f *FS) Append(path string) (vfs.Writer, error) {
	file, _, err := f.find(path)
	if err != nil {
		return nil, err
	}
	return &writer{fs: f, path: path, file: file}, nil
}

// Open implements [vfs.FS].
func (f *FS) Open(path string) (vfs.Reader, error) {
	_, data, err := f.find(path)
	if err != nil {
		return nil, err
	}
	return newReader(f, data), nil
}

// List implements [vfs.FS].
func (f *FS) List(dir string) ([]string, error) {
	if _, _, err := f.find(dir); err != nil {
		return nil, err
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	var names []string
	for path := range f.names {
		if filepath.Dir(path) == dir && path != dir {
			names = append(names, filepath.Base(path))
		}
	}
	slices.Sort(names)
	return names, nil
}

// Lock implements [vfs.FS].
func (f *FS) Lock(path string) (io.Closer, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.locked[path] {
		return nil, vfs.ErrBusy
	}
	f.locked[path] = true
	return lock{f, path}, nil
}

type lock struct {
	fs   *FS
	path string
}

func (l lock) Close() error {
	l.fs.mu.Lock()
	defer l.fs.mu.Unlock()
	delete(l.fs.locked, l.path)
	return nil
}
