package wal

import (
	"bytes"
	"errors"
	"reflect"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"
	"unsafe"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
	"github.com/mmgrid/mmgrid/internal/storage/fault"
	"github.com/mmgrid/mmgrid/internal/storage/record"
	"github.com/mmgrid/mmgrid/internal/storage/vfs/crashfs"
)

func TestProducerAndConsumerOfALaneHaveACacheLineEach(t *testing.T) {
	if unsafe.Sizeof(uintptr(0)) < 8 {
		t.Skip("the padding is for 64-bit pointers")
	}
	var q lane
	if unsafe.Offsetof(q.head) != 64 || unsafe.Sizeof(q) != 128 || unsafe.Sizeof(chunk{}) != chunkBytes-8 {
		t.Errorf("a lane has %d bytes, the consumer's from %d, and a chunk %d", unsafe.Sizeof(q), unsafe.Offsetof(q.head), unsafe.Sizeof(chunk{}))
	}
}

// An item is a row with its arrival, or the payload of another record.
type item struct {
	row     fixed.Row
	arrival geo.Time
	payload []byte
}

// items reads log 1.
func items(fsys *crashfs.FS, read readFunc) (all []item, err error) {
	_, err = read(must(fsys.Open(logFile(1).Path)), logFile(1), func(kind record.Kind, payload []byte) error {
		if kind != record.RowGroups {
			all = append(all, item{payload: slices.Clone(payload)})
			return nil
		}
		rows, groups, err := record.DecodeRowGroups(nil, nil, payload, fixed.Earth)
		for _, g := range groups {
			for _, row := range rows[:g.Rows] {
				all = append(all, item{row: row, arrival: g.Arrival})
			}
			rows = rows[g.Rows:]
		}
		return err
	})
	return all, err
}

func TestEachLaneIsReadBackInItsOrder(t *testing.T) {
	fsys, rng := crashfs.New(), seeded.Rand(2, 3)
	l := startLog(t, fsys, time.Hour)
	var want, got [testLanes][]item
	for step := range 6000 {
		if err := l.Admit(); err != nil {
			t.Fatal(err)
		}
		switch lane := rng.IntN(testLanes); {
		case step%1500 == 0:
			mustSync(t, l)
		case rng.IntN(4) == 0:
			payload := bytes.Repeat([]byte{byte(lane)}, 1+rng.IntN(1<<rng.IntN(14)))
			l.Append(lane, record.Tags, payload)
			want[lane] = append(want[lane], item{payload: payload})
		default:
			rows, arrival := make([]fixed.Row, 1+rng.IntN(1<<rng.IntN(9))), geo.Time(step/100-rng.IntN(2))
			for i := range rows {
				rows[i] = fixed.Row{ID: geo.ID(lane), Time: geo.Time(rng.IntN(1e6) - 1e3), Pos: fixed.Pos(step)}
				want[lane] = append(want[lane], item{row: rows[i], arrival: arrival})
			}
			l.AppendRows(lane, rows, arrival)
		}
	}
	mustSync(t, l)
	for _, it := range must(items(fsys.Crash(nil), Read)) {
		lane := int(it.row.ID)
		if it.payload != nil {
			lane = int(it.payload[0])
		}
		got[lane] = append(got[lane], it)
	}
	for lane := range want {
		if !reflect.DeepEqual(got[lane], want[lane]) {
			t.Errorf("lane %d gave %d items, which are not its %d", lane, len(got[lane]), len(want[lane]))
		}
	}
}

// Each writer numbers its rows and scatters them over the lanes, while cuts are made.
func TestCrashKeepsAPrefixOfEachWriterAcrossLanes(t *testing.T) {
	const writers, each = 3, 40_000
	fsys, rng := crashfs.New(), seeded.Rand(4, 5)
	l := startLog(t, fsys, 200*time.Microsecond)
	var images []*crashfs.FS
	var ops int
	fsys.Intercept(func(crashfs.Op) error {
		if ops++; ops%3 == 0 && len(images) < 30 {
			images = append(images, fsys.Clone(), fsys.Crash(rng))
		}
		return nil
	})
	var locks [testLanes]sync.Mutex
	var group sync.WaitGroup
	for w := range writers {
		group.Go(func() {
			for i := range each {
				lane := (i*7 + w) % testLanes
				locks[lane].Lock()
				l.AppendRows(lane, []fixed.Row{{ID: geo.ID(w), Time: geo.Time(i)}}, 0)
				locks[lane].Unlock()
				if i%4000 == w && l.Sync() != nil {
					t.Error("Sync failed")
				}
			}
		})
	}
	group.Wait()
	mustSync(t, l)
	l.Close()
	for _, image := range append(images, fsys) {
		var count, next [writers]geo.Time
		for _, it := range must(items(image, Read)) {
			count[it.row.ID]++
			next[it.row.ID] = max(next[it.row.ID], it.row.Time+1)
		}
		if count != next || image == fsys && slices.Min(count[:]) != each {
			t.Fatalf("a crash keeps %v of the writers' first %v rows", count, next)
		}
	}
}

// The dangerous schedule: while a cut is half written, a writer adds to a lane that it has
// passed, and then to one that it has not.
func TestCutLeavesOutWhatFollowsARecordThatItMissed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fsys := crashfs.New()
		l := startLog(t, fsys, time.Hour)
		writes := stall(t, fsys, "write")
		l.Append(1, record.Name, filling("first"))
		synctest.Wait()
		l.Append(0, record.Name, []byte("second"))
		l.Append(2, record.Name, []byte("third"))
		writes.end()
		synctest.Wait()
		expect(t, fsys, 1, "first")
		mustSync(t, l)
		expect(t, fsys, 1, "first", "second", "third")
	})
}

func TestSharedRecordsComeFirstUnlessABarrierSeparatesThem(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fsys := crashfs.New()
		l := startLog(t, fsys, time.Hour)
		writes := stall(t, fsys, "write")
		l.Append(0, record.Name, filling("busy"))
		synctest.Wait()
		l.AppendShared(record.Name, []byte("name"))
		for range 3 { // enough for two encoders
			l.Append(testLanes-1, record.Name, filling("use"))
		}
		l.Barrier()
		l.AppendShared(record.Name, []byte("ordered"))
		l.Append(0, record.Name, []byte("later"))
		writes.end()
		mustSync(t, l)
		expect(t, fsys, 1, "busy", "name", "use", "use", "use", "ordered", "later")
	})
}

func TestSalvageOfAChainLosesOnlyTheDamagedFrame(t *testing.T) {
	fsys := crashfs.New()
	l := startLog(t, fsys, time.Hour)
	l.Hold()
	for _, text := range []string{"a", "b", "c"} {
		l.Append(0, record.Name, filling(text))
	}
	l.Release()
	mustSync(t, l)
	data := fsys.Get(logFile(1).Path)
	data[len(data)/2] ^= 1
	if got, _, err := textsOf(data, Salvage); !errors.Is(err, fault.ErrDamaged) || !slices.Equal(got, []string{"a", "c"}) {
		t.Fatalf("%q, %v", got, err)
	}
}

func TestBusyLanesReuseTheirChunksAndIdleOnesKeepOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := startLog(t, crashfs.New(), time.Second)
		rows := make([]fixed.Row, 10*chunkSlots-1) // with their stamp, whole chunks
		var held []int64
		for range 4 {
			for lane := range testLanes {
				l.AppendRows(lane, rows, 0)
			}
			mustSync(t, l)
			held = append(held, l.bytes.Load())
		}
		if held[3] != held[1] {
			t.Errorf("after each round, the lanes held %v bytes", held)
		}
		time.Sleep(2 * time.Second)
		if synctest.Wait(); l.bytes.Load() != testLanes*chunkBytes {
			t.Errorf("idle lanes hold %d bytes", l.bytes.Load())
		}
	})
}
