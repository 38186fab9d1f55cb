package journal

import (
	"errors"
	"maps"
	"testing"
	"testing/synctest"
	"time"

	"github.com/mmgrid/mmgrid/internal/storage/vfs/crashfs"
)

// A pausedAdvance moves a stream to position 1, and stays in apply until it is ended.
type pausedAdvance struct {
	entered bool
	outcome chan error
	result  error
}

func begin(j *Journal, stream string) *pausedAdvance {
	a := &pausedAdvance{outcome: make(chan error)}
	go func() {
		a.result = j.Advance(stream, 1, nothing, func() error {
			a.entered = true
			return <-a.outcome
		})
	}()
	synctest.Wait()
	return a
}

func (a *pausedAdvance) end(outcome error) error {
	a.outcome <- outcome
	synctest.Wait()
	return a.result
}

func wantKept(t *testing.T, fsys *crashfs.FS, streams ...string) {
	t.Helper()
	want := map[string]uint64{}
	for _, stream := range streams {
		want[stream] = 1
	}
	for _, left := range []*crashfs.FS{fsys.Crash(nil), fsys.Clone()} {
		if got := startBare(t, left).allPositions(); !maps.Equal(got, want) {
			t.Errorf("a crash keeps %v, want %v", got, want)
		}
	}
}

func TestStreamsAdvanceAtOnceButEachInTurn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		j := startBare(t, crashfs.New())
		first, other, second := begin(j, "gps"), begin(j, "ais"), begin(j, "gps")
		if !first.entered || !other.entered || second.entered {
			t.Errorf("entered: the first %t, another stream %t, the same stream %t", first.entered, other.entered, second.entered)
		}
		if err := errors.Join(first.end(nil), second.end(nil), other.end(nil)); err != nil {
			t.Error(err)
		}
	})
}

func TestOverlappingAdvancesCannotPutASaveOffForEver(t *testing.T) {
	for name, wantSave := range map[string]func(*Journal){
		"timer":      func(j *Journal) { time.Sleep(j.config.SyncEvery) },
		"sync":       func(j *Journal) { go func() { _ = j.Sync() }() },
		"checkpoint": func(j *Journal) { go func() { _ = j.checkpointOnRequest() }() },
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				fsys := crashfs.New()
				j := startBare(t, fsys)
				_ = begin(j, "before").end(nil)
				elder := begin(j, "elder")
				wantSave(j)
				synctest.Wait()
				late := begin(j, "late")
				if !late.entered {
					t.Fatal("a long Advance stops another stream")
				}
				_ = elder.end(nil)
				next := begin(j, "next")
				if next.entered {
					t.Error("an Advance prolongs a group that is overdue")
				}
				if name == "timer" {
					wantKept(t, fsys, "before")
				}
				_ = late.end(nil)
				wantKept(t, fsys, "before", "elder", "late")
				_ = next.end(nil)
			})
		})
	}
}

func TestReplicaStoresNothingOfTheGroupOfAFailedAdvance(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fsys, stopped := crashfs.New(), errors.New("stopped")
		j := startBare(t, fsys)
		j.config.Replica = true
		_ = begin(j, "before").end(nil)
		ended, failing, running := begin(j, "ended"), begin(j, "failing"), begin(j, "running")
		_ = ended.end(nil)
		if err := failing.end(stopped); !errors.Is(err, stopped) {
			t.Errorf("the failing Advance gave %v", err)
		}
		for i, err := range []error{running.end(nil), j.Sync(), j.Advance("later", 1, nothing, nothing)} {
			if !errors.Is(err, errAborted) {
				t.Errorf("call %d gave %v", i, err)
			}
		}
		time.Sleep(time.Minute)
		wantKept(t, fsys, "before")
	})
}
