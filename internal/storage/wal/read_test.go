package wal

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/internal/oracle/await"
	"github.com/mmgrid/mmgrid/internal/storage/fault"
	"github.com/mmgrid/mmgrid/internal/storage/record"
	"github.com/mmgrid/mmgrid/internal/storage/vfs"
	"github.com/mmgrid/mmgrid/internal/storage/vfs/crashfs"
)

func logFile(number uint64) File {
	return File{Path: fmt.Sprint(number, ".log"), Magic: LogMagic, Number: number}
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

const testLanes = 40

func startLog(t testing.TB, fsys vfs.FS, interval time.Duration) *Log {
	if _, isTest := t.(*testing.T); isTest {
		await.Watchdog(t, "the log serves every caller")
	}
	l := NewLog(must(Create(fsys, logFile(1))), Config{Lanes: testLanes, Interval: interval, Notify: func() {}})
	t.Cleanup(l.Close)
	if err := fsys.SyncDir("."); err != nil {
		t.Fatal(err)
	}
	return l
}

func mustSync(t testing.TB, l *Log) {
	t.Helper()
	if err := l.Sync(); err != nil {
		t.Fatal(err)
	}
}

type readFunc func(vfs.Reader, File, Apply) (Ending, error)

// texts reads a file whose payloads are texts, padded with zeros.
func texts(fsys vfs.FS, file File, read readFunc) (got []string, end Ending, err error) {
	end, err = read(must(fsys.Open(file.Path)), file, func(_ record.Kind, payload []byte) error {
		text, _, _ := bytes.Cut(payload, []byte{0})
		got = append(got, string(text))
		return nil
	})
	return got, end, err
}

func textsOf(data []byte, read readFunc) ([]string, Ending, error) {
	fsys := crashfs.New()
	fsys.Put(logFile(1).Path, data)
	return texts(fsys, logFile(1), read)
}

var sample = []string{"alpha", "", "gamma", "delta"}

// sampleLog returns a log with a sync after each record, and the offset at
// which each record's frame ends.
func sampleLog(t testing.TB) (data []byte, ends []int) {
	fsys := crashfs.New()
	l := startLog(t, fsys, time.Hour)
	for _, text := range sample {
		l.Append(0, record.Name, []byte(text))
		mustSync(t, l)
		data = fsys.Get(logFile(1).Path)
		ends = append(ends, len(data)-frameHeaderSize)
	}
	return data, ends
}

func TestLogCutAtAnyByteGivesItsWholeFrames(t *testing.T) {
	data, ends := sampleLog(t)
	for n := range len(data) + 1 {
		whole, _ := slices.BinarySearch(ends, n+1)
		got, end, err := textsOf(data[:n], Read)
		if err != nil || !slices.Equal(got, sample[:whole]) {
			t.Fatalf("cut at %d: %q, %v", n, got, err)
		}
		boundary := n == 0 || n == HeaderSize || slices.Contains(ends, n) || slices.Contains(ends, n-frameHeaderSize)
		if (end.Torn == 0) != boundary {
			t.Fatalf("cut at %d: a torn tail of %d bytes", n, end.Torn)
		}
	}
}

func TestFlippedBitInSyncedRecordsIsDamageAndSalvageLosesOneFrame(t *testing.T) {
	data, ends := sampleLog(t)
	for bit := range 8 * len(data) {
		flipped := slices.Clone(data)
		flipped[bit/8] ^= 1 << (bit % 8)
		got, _, err := textsOf(flipped, Read)
		if bit/8 >= ends[len(ends)-1] { // Only the last witness has none of its own.
			if err != nil || !slices.Equal(got, sample) {
				t.Fatalf("bit %d: %q, %v", bit, got, err)
			}
			continue
		}
		if !errors.Is(err, fault.ErrDamaged) || !strings.Contains(err.Error(), "1.log") {
			t.Fatalf("bit %d: %v", bit, err)
		}
		if got, _, err = textsOf(flipped, Salvage); err == nil || len(got) < len(sample)-1 {
			t.Fatalf("bit %d: salvaged %q, %v", bit, got, err)
		}
	}
}

func TestHoleAmongUnsyncedFramesIsATornTail(t *testing.T) {
	fsys := crashfs.New()
	w := must(Create(fsys, logFile(1)))
	w.writeFrame(frame(nil).emptied().with(record.Name, []byte("synced")), 0)
	w.commit()
	hole := w.size
	w.writeFrame(frame(nil).emptied().with(record.Name, []byte("lost")), 0)
	w.writeFrame(frame(nil).emptied().with(record.Name, []byte("intact but later")), 0)
	data := fsys.Get(logFile(1).Path)
	clear(data[hole : hole+frameHeaderSize])

	got, end, err := textsOf(data, Read)
	if err != nil || !slices.Equal(got, []string{"synced"}) || end.Torn != w.size-hole {
		t.Fatalf("%q, %+v, %v", got, end, err)
	}
}

func TestFileCannotPassForAnother(t *testing.T) {
	data, _ := sampleLog(t)
	fsys := crashfs.New()
	fsys.Put(logFile(2).Path, data)
	if got, _, err := texts(fsys, logFile(2), Read); !errors.Is(err, fault.ErrDamaged) {
		t.Fatalf("%q, %v", got, err)
	}
}

func TestNewerFormatIsRefusedByName(t *testing.T) {
	for _, read := range []readFunc{Read, Salvage} {
		_, _, err := textsOf(logFile(1).header(7), read)
		if !errors.Is(err, fault.ErrNewerFormat) || !strings.Contains(err.Error(), "format 7") {
			t.Fatal(err)
		}
	}
}

// FuzzRead gives the reader raw bytes, and the same bytes in a frame whose
// checksums are right.
func FuzzRead(f *testing.F) {
	data, _ := sampleLog(f)
	f.Add(data, byte(0))
	f.Add(data[:len(data)/2], byte(flagMore))
	f.Add([]byte{1, 0xff, 0xff, 0xff, 0xff, 0x0f}, byte(0))
	f.Add(binary.LittleEndian.AppendUint64(nil, 2), byte(flagEnd))
	f.Fuzz(func(t *testing.T, data []byte, flags byte) {
		fsys := crashfs.New()
		must(Create(fsys, logFile(1))).writeFrame(append(frame(nil).emptied(), data...), frameFlags(flags))
		for _, file := range [][]byte{data, fsys.Get(logFile(1).Path)} {
			strict, _, strictErr := textsOf(file, Read)
			salvaged, _, err := textsOf(file, Salvage)
			if (strictErr == nil) != (err == nil) || len(salvaged) < len(strict) || !slices.Equal(salvaged[:len(strict)], strict) {
				t.Fatalf("read %q, %v; salvaged %q, %v", strict, strictErr, salvaged, err)
			}
		}
	})
}
