package journal_test

import (
	"errors"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/storage/datadir"
	"github.com/mmgrid/mmgrid/internal/storage/record"
	"github.com/mmgrid/mmgrid/internal/storage/vfs"
	"github.com/mmgrid/mmgrid/internal/storage/vfs/crashfs"
	"github.com/mmgrid/mmgrid/storage"
)

// A heapWatch is a file system that notes the live heap whenever a file is read.
type heapWatch struct {
	vfs.FS
	heaps []uint64
}

func (w *heapWatch) Open(path string) (vfs.Reader, error) {
	r, err := w.FS.Open(path)
	if err != nil {
		return nil, err
	}
	return heapWatchReader{r, w}, nil
}

type heapWatchReader struct {
	vfs.Reader
	watch *heapWatch
}

func (r heapWatchReader) ReadAt(p []byte, at int64) (int, error) {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	r.watch.heaps = append(r.watch.heaps, stats.HeapAlloc)
	return r.Reader.ReadAt(p, at)
}

func TestRecoveryLetsGoOfTheCollectionsThatTheLogDrops(t *testing.T) {
	if testing.Short() {
		t.Skip("it pushes much data through one caller")
	}
	const dropped = 1000
	fsys := crashfs.New()
	e := open(t, on(fsys, 1))
	for range dropped {
		check(t, must(e.Collection("shift")).Update(geo.Report{ID: 1}))
		must(e.DropCollection("shift"))
	}
	for i := range uint64(200) { // The log goes on, so it is read again after the last drop.
		check(t, errors.Join(e.Advance(strings.Repeat("s", 1000), i, func() error { return nil }), e.Sync()))
	}
	watch := &heapWatch{FS: fsys.Crash(nil)}
	open(t, reading(on(watch, 1)))
	if each := (slices.Max(watch.heaps) - watch.heaps[0]) / dropped; each > 4000 {
		t.Errorf("recovery held %d bytes for each", each)
	}
}

func TestSalvageGivesANameToItsLastCollectionThoughTheDropWasLost(t *testing.T) {
	name, fsys := strings.Repeat("n", engine.MaxCollectionNameLength), crashfs.New()
	e := open(t, on(fsys, 1))
	log := filesOf(fsys, ".log")[0]
	check(t, errors.Join(must(e.Collection(name)).Update(geo.Report{ID: 1}), e.Sync()))
	start := len(fsys.Get(log))
	must(e.DropCollection(name))
	check(t, e.Sync())
	end := len(fsys.Get(log))
	check(t, errors.Join(must(e.Collection(name)).Update(geo.Report{ID: 2}), e.Sync()))

	damaged, data := fsys.Crash(nil), slices.Clone(fsys.Get(log))
	clear(data[start:end])
	damaged.Put(log, data)
	e = salvaged(t, copyOut(t, damaged))
	if names, ids := must(e.Collections()), must(must(e.Collection(name)).Now().IDs(nil)); len(names) != 1 || !slices.Equal(ids, []geo.ID{2}) {
		t.Errorf("the collections are %q, and that of the name has %v", names, ids)
	}
}

func TestCheckAndOpenBothRefuseCollectionsThatContradictEachOther(t *testing.T) {
	made := func(emit record.Emit, number uint64) {
		emit(record.Collection, record.AppendLabel(nil, number, "vans"))
	}
	for flaw, write := range map[string]func(record.Emit){
		"one name twice": func(emit record.Emit) {
			made(emit, 1)
			made(emit, 2)
		},
		"a record of none": func(emit record.Emit) {
			emit(record.Envelope, record.AppendLifetimes(record.AppendEnvelope(nil, 7, record.Lifetimes), 1, 1))
		},
		"a drop of none": func(emit record.Emit) { emit(record.DropCollection, record.AppendCount(nil, 7)) },
		"a number again": func(emit record.Emit) {
			made(emit, 1)
			emit(record.DropCollection, record.AppendCount(nil, 1))
			made(emit, 1)
		},
	} {
		path, manifest := filepath.Join(t.TempDir(), "store"), datadir.Manifest{Space: geo.Earth, History: true}
		store := must(datadir.Lock(vfs.OS{}, path))
		check(t, errors.Join(store.Init(manifest), must(store.NextLog()).Close(), store.Commit(func(emit record.Emit) (datadir.Manifest, error) {
			write(emit)
			return manifest, nil
		}), store.Close()))
		_, checkErr := engine.Check(path)
		e, err := engine.Open(engine.Options{Dir: path, ReadOnly: true})
		if err == nil {
			check(t, e.Close())
		}
		if !errors.Is(err, storage.ErrDamaged) || !errors.Is(checkErr, storage.ErrDamaged) {
			t.Errorf("with %s, Open gave %v and Check %v", flaw, err, checkErr)
		}
		salvaged(t, path)
	}
}
