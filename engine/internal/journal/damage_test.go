package journal_test

import (
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/storage/datadir"
	"github.com/mmgrid/mmgrid/internal/storage/record"
	"github.com/mmgrid/mmgrid/internal/storage/vfs"
	"github.com/mmgrid/mmgrid/internal/storage/vfs/crashfs"
	"github.com/mmgrid/mmgrid/internal/storage/wal"
	"github.com/mmgrid/mmgrid/storage"
)

// sample returns a store with a file of each kind, and all steps in them, as a
// loss of power right after the last Sync leaves it.
func sample(t testing.TB) *crashfs.FS {
	fsys := crashfs.New()
	e := open(t, on(fsys, 2))
	playAll(t, e, 0, steps-12)
	check(t, e.Compact())
	for step := steps - 12; step < steps; step++ {
		check(t, errors.Join(playAtomically(e, step), e.Sync()))
	}
	return fsys.Crash(nil)
}

// copyOut returns a real directory with a store's files.
func copyOut(t *testing.T, fsys *crashfs.FS) string {
	to := t.TempDir()
	for _, path := range filesOf(fsys, "") {
		check(t, os.WriteFile(filepath.Join(to, filepath.Base(path)), fsys.Get(path), 0o600))
	}
	return to
}

func blames(err error, path string) bool {
	return errors.Is(err, storage.ErrDamaged) && strings.Contains(err.Error(), filepath.Base(path))
}

func callsNewer(err error, path string) bool {
	return errors.Is(err, storage.ErrNewerFormat) && strings.Contains(err.Error(), filepath.Base(path))
}

// wantRightOrBlamed checks that a store gives all the right answers, or an error
// that names a file. It reports whether it did the latter.
func wantRightOrBlamed(t *testing.T, options engine.Options, path string) bool {
	t.Helper()
	e, err := engine.Open(options)
	if err == nil {
		defer e.Close()
		if _, err = answers(e); err == nil {
			wantPrefix(t, e, steps)
			return false
		}
	}
	if !blames(err, path) {
		t.Fatalf("damage to %s gave: %v", path, err)
	}
	return true
}

var extensions = []string{".manifest", ".checkpoint", ".segment", ".log"}

func TestFlippedBitIsAnErrorThatNamesTheFile(t *testing.T) {
	sound := sample(t)
	for _, extension := range extensions {
		path := filesOf(sound, extension)[0]
		data := sound.Get(path)
		for at := 0; at < len(data); at += 1 + len(data)/150 {
			damaged, flipped := sound.Clone(), slices.Clone(data)
			flipped[at] ^= 1 << (at % 8)
			damaged.Put(path, flipped)
			const witness = 24 // the last frame of a log, which holds nothing
			if !wantRightOrBlamed(t, on(damaged, 1), path) && (extension != ".log" || at < len(data)-witness) {
				t.Fatalf("a flipped bit in byte %d of %s went unnoticed", at, path)
			}
		}
	}
}

func TestFlippedBitInAFormatNumberIsDamageAndCanBeSalvaged(t *testing.T) {
	sound := sample(t)
	for _, extension := range extensions {
		path, at := filesOf(sound, extension)[0], 8
		if extension == ".manifest" {
			at = len("mmgrid store, format ")
		}
		for bit := range 8 {
			damaged, flipped := sound.Clone(), sound.Get(path)
			flipped[at] ^= 1 << bit
			if damaged.Put(path, flipped); !wantRightOrBlamed(t, on(damaged, 1), path) {
				t.Errorf("bit %d of the format of %s went unnoticed", bit, path)
			}
			if bit == 0 { // which makes it format 3
				e := salvaged(t, copyOut(t, damaged))
				if extension != ".segment" { // A segment is lost with its header.
					wantAnswers(t, e, expected()[steps])
				}
			}
		}
	}
}

func TestCheckFindsEachDamageAndSalvageCopiesTheRest(t *testing.T) {
	sound := sample(t)
	if findings, err := engine.Check(copyOut(t, sound)); err != nil || len(findings.Files) != 3+len(filesOf(sound, ".segment")) {
		t.Fatalf("a sound store gave %v, %v", findings, err)
	}
	for _, extension := range extensions {
		path := filesOf(sound, extension)[0]
		for harm, do := range map[string]func(string, []byte) error{
			"flipped": func(path string, data []byte) error {
				data[len(data)/2] ^= 4
				return os.WriteFile(path, data, 0o600)
			},
			"missing": func(path string, _ []byte) error { return os.Remove(path) },
			"zeroed":  func(path string, data []byte) error { return os.WriteFile(path, make([]byte, len(data)), 0o600) },
			"cut":     func(path string, data []byte) error { return os.Truncate(path, int64(len(data)/2)) },
		} {
			if extension == ".log" && harm == "cut" {
				continue // That is a torn tail.
			}
			t.Run(harm+extension, func(t *testing.T) {
				from := copyOut(t, sound)
				check(t, do(filepath.Join(from, filepath.Base(path)), sound.Get(path)))
				wantRightOrBlamed(t, engine.Options{Dir: from, ReadOnly: true}, path)
				findings, err := engine.Check(from)
				for _, file := range findings.Files {
					if (file.Err != nil) != (file.Name == filepath.Base(path)) || !blames(err, path) {
						t.Errorf("Check gave %v, and of %s: %v", err, file.Name, file.Err)
					}
				}
				wantSalvaged(t, salvaged(t, from), extension)
			})
		}
	}
}

func salvaged(t *testing.T, from string) *engine.Engine {
	t.Helper()
	to := t.TempDir()
	must(engine.Salvage(from, to))
	must(engine.Check(to))
	return open(t, engine.Options{Dir: to, ReadOnly: true})
}

// wantSalvaged checks what must outlive the loss of a kind of file.
func wantSalvaged(t *testing.T, e *engine.Engine, lost string) {
	t.Helper()
	got, all := must(answers(e)), expected()[steps]
	switch lost {
	case ".manifest":
		wantAnswers(t, e, all)
	case ".checkpoint":
		for _, view := range []string{"now ", "ever "} {
			if strings.Count(got, view) != strings.Count(all, view) || !strings.Contains(got, "lost-") {
				t.Errorf("got\n%s\nwant the reports of\n%s", got, all)
			}
		}
	default:
		for r, err := range e.Now().Reports() {
			if check(t, err); must(e.During(r.Time, r.Time).Of(r.ID).Count()) != 1 {
				t.Errorf("%v is present but not in history", r)
			}
		}
		if strings.Count(got, "ever ") < 20 || !strings.Contains(got, "now ") || strings.Contains(got, "lost-") {
			t.Errorf("too little is left:\n%s", got)
		}
	}
}

// crowded returns a real store with one segment of many blocks, and its path.
func crowded(t *testing.T, rounds int) (dir, segment string) {
	dir = t.TempDir()
	e := open(t, engine.Options{Dir: dir, Space: geo.Plane(geo.Box{Max: geo.Point{X: 200, Y: 100}})})
	for round := range rounds {
		check(t, e.UpdateBatch(crowd(0, 5000, geo.Time(round))))
	}
	check(t, e.Close())
	return dir, must(filepath.Glob(filepath.Join(dir, "*.segment")))[0]
}

func TestSalvageLosesOnlyTheDamagedBlockOfASegment(t *testing.T) {
	dir, path := crowded(t, 4)
	data := must(os.ReadFile(path))
	data[10_000] ^= 1
	check(t, os.WriteFile(path, data, 0o600))
	findings, _ := engine.Check(dir)
	if i := slices.IndexFunc(findings.Files, func(f engine.Finding) bool { return f.Err != nil }); !strings.Contains(findings.Files[i].Note, "unreadable") {
		t.Errorf("Check gave %v", findings)
	}
	if err := open(t, engine.Options{Dir: dir, ReadOnly: true}).Backup(t.TempDir()); !blames(err, path) {
		t.Errorf("Backup gave %v", err)
	}
	if stats := salvaged(t, dir).Stats(); stats.Objects != 5000 || stats.Reports < 19_000 || stats.Reports >= 20_000 {
		t.Errorf("salvaged %+v", stats)
	}
}

func TestSalvageNeedsOnlyTheSegments(t *testing.T) {
	dir, segment := crowded(t, 2)
	for _, path := range must(filepath.Glob(filepath.Join(dir, "*"))) {
		if path != segment {
			check(t, os.Remove(path))
		}
	}
	if _, err := engine.Open(engine.Options{Dir: dir}); !blames(err, "mmgrid.manifest") {
		t.Errorf("a writer got %v", err)
	}
	if e := salvaged(t, dir); e.Stats().Objects != 5000 || e.Stats().Reports != 10_000 || !e.Space().IsPlane() {
		t.Errorf("salvaged %+v on %v", e.Stats(), e.Space())
	}
}

func TestSegmentCutShortWhileItIsMappedIsAnError(t *testing.T) {
	dir, path := crowded(t, 2)
	e := open(t, engine.Options{Dir: dir})
	if err := os.Truncate(path, 4096); err != nil {
		t.Skip("this system does not let that happen:", err)
	}
	if _, err := answers(e); !blames(err, path) {
		t.Errorf("a query gave %v", err)
	}
	if err := e.Backup(t.TempDir()); !blames(err, path) {
		t.Errorf("Backup gave %v", err)
	}
}

// appendRecord returns a copy of a store with one more record in its log.
func appendRecord(sound *crashfs.FS, kind record.Kind, payload []byte) *crashfs.FS {
	fsys := sound.Clone()
	file := wal.File{Path: filesOf(fsys, ".log")[0], Magic: wal.LogMagic}
	file.Number = must(strconv.ParseUint(strings.TrimSuffix(filepath.Base(file.Path), ".log"), 10, 64))
	old := must(sound.Open(file.Path))
	w := must(wal.Create(fsys, file))
	must(wal.Read(old, file, func(kind record.Kind, payload []byte) error {
		w.Add(kind, payload)
		return nil
	}))
	w.Add(kind, payload)
	return must(fsys, w.End(0))
}

func TestNewerFormatIsRefusedByName(t *testing.T) {
	sound := sample(t)
	newer, manifest := sound.Clone(), filesOf(sound, ".manifest")[0]
	lines, _, _ := bytes.Cut(bytes.Replace(sound.Get(manifest), []byte("format 2"), []byte("format 3"), 1), []byte("crc32c"))
	newer.Put(manifest, fmt.Appendf(lines, "crc32c %08x\n", crc32.Checksum(lines, crc32.MakeTable(crc32.Castagnoli))))
	unknown, log := appendRecord(sound, 127, nil), filesOf(sound, ".log")[0]
	for path, fsys := range map[string]*crashfs.FS{manifest: newer, log: unknown} {
		forbidChanges(t, fsys)
		_, openErr := engine.Open(on(fsys, 1))
		_, salvageErr := engine.Salvage(copyOut(t, fsys), t.TempDir())
		for _, err := range []error{openErr, salvageErr} {
			if !callsNewer(err, path) {
				t.Errorf("a newer %s gave %v", path, err)
			}
		}
	}
	wantPrefix(t, open(t, on(appendRecord(sound, 255, []byte("may be skipped")), 1)), steps)
}

// FuzzReplay reaches the decoder of every kind of record, behind good checksums.
func FuzzReplay(f *testing.F) {
	sound, _ := formatSample(f)
	log, records := filesOf(sound, ".log")[0], recordsOf(f, sound, dir)
	for _, kind := range allKinds {
		payload := records[kind]
		f.Add(byte(kind), payload)
		f.Add(byte(record.Envelope), append(record.AppendEnvelope(nil, 1, kind), payload[:len(payload)/2]...))
		f.Add(byte(kind), payload[:len(payload)/2])
		f.Add(byte(kind), bytes.Repeat([]byte{0xff}, len(payload)))
	}
	f.Fuzz(func(t *testing.T, kind byte, payload []byte) {
		fsys := appendRecord(sound, record.Kind(kind), payload)
		e, err := engine.Open(on(fsys, 2))
		if err != nil {
			if !blames(err, log) && !callsNewer(err, log) {
				t.Fatal(err)
			}
			return
		}
		want := must(answers(e))
		check(t, e.Close())
		wantAnswers(t, open(t, on(fsys, 1)), want)
	})
}

// recordsOf returns a payload of each kind that is in a store, in an envelope or not.
func recordsOf(t testing.TB, fsys vfs.FS, dir string) map[record.Kind][]byte {
	snapshot := must(datadir.OpenSnapshot(fsys, dir))
	defer snapshot.Close()
	payloads := map[record.Kind][]byte{}
	for r := range snapshot.Replay(wal.Read, func(kind record.Kind, payload []byte) error {
		if payloads[kind] = slices.Clone(payload); kind == record.Envelope {
			_, inner, rest, err := record.DecodeEnvelope(payload)
			payloads[inner] = slices.Clone(must(rest, err))
		}
		return nil
	}) {
		check(t, r.Err)
	}
	return payloads
}
