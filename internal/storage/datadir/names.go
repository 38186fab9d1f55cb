package datadir

import (
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/mmgrid/mmgrid/internal/storage/vfs"
	"github.com/mmgrid/mmgrid/internal/storage/wal"
)

const (
	manifestName     = "mmgrid.manifest"
	tempManifestName = manifestName + ".new"
	lockName         = "mmgrid.lock"
)

// A kind is the extension of a numbered file.
type kind string

const (
	logKind        kind = ".log"
	checkpointKind kind = ".checkpoint"
	segmentKind    kind = ".segment"
)

func (k kind) name(number uint64) string { return fmt.Sprintf("%010d%s", number, k) }

// A directory is a place on a file system.
type directory struct {
	fs   vfs.FS
	path string
}

func (d directory) join(name string) string { return filepath.Join(d.path, name) }

func (d directory) log(number uint64) wal.File {
	return wal.File{Path: d.join(logKind.name(number)), Magic: wal.LogMagic, Number: number}
}

func (d directory) checkpoint(number uint64) wal.File {
	return wal.File{Path: d.join(checkpointKind.name(number)), Magic: wal.CheckpointMagic, Number: number}
}

// A listing holds the numbers of a directory's files of each kind, ascending.
// A kind with no file has no entry. Other people's files are not in it.
type listing map[kind][]uint64

func (d directory) list() (listing, error) {
	names, err := d.fs.List(d.path)
	files := listing{}
	for _, name := range names {
		k := kind(filepath.Ext(name))
		number, bad := strconv.ParseUint(strings.TrimSuffix(name, string(k)), 10, 64)
		if bad == nil && k.name(number) == name && (k == logKind || k == checkpointKind || k == segmentKind) {
			files[k] = append(files[k], number)
		}
	}
	for _, numbers := range files {
		slices.Sort(numbers)
	}
	return files, err
}

// Exists reports whether a directory holds a store, or what is left of one.
func Exists(fsys vfs.FS, path string) bool {
	names, _ := fsys.List(path)
	if slices.Contains(names, manifestName) {
		return true
	}
	files, _ := directory{fsys, path}.list()
	return len(files[checkpointKind])+len(files[segmentKind]) > 0
}
