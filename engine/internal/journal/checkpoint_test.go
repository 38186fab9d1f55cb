package journal

import (
	"context"
	"errors"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/mmgrid/mmgrid/internal/feature/values"
	"github.com/mmgrid/mmgrid/internal/pastis/history"
	"github.com/mmgrid/mmgrid/internal/storage/record"
	"github.com/mmgrid/mmgrid/internal/storage/vfs/crashfs"
)

func nothing() error { return nil }

// noContents is a collection that holds nothing.
type noContents struct{ sync.Mutex }

func (*noContents) Values() *values.Store                     { return new(values.Store) }
func (*noContents) Past() *history.Core                       { return nil }
func (*noContents) Replay(kind record.Kind, _ []byte) error   { return kind.Unknown() }
func (*noContents) Snapshot(*values.Snapshot) []record.Source { return nil }
func (*noContents) Free()                                     {}

// startBare returns a journal whose only state is its streams' positions.
func startBare(t *testing.T, fsys *crashfs.FS) *Journal {
	t.Helper()
	j, err := Open(Config{FS: fsys, Dir: "fleet", NoHistory: true, SyncEvery: time.Second})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = j.Close() }) // Its disk may be broken on purpose.
	if err := j.Start(State{Root: j.NewCollection("", new(noContents)), Shards: 1, CatchUp: nothing}); err != nil {
		t.Fatal(err)
	}
	return j
}

func TestCheckpointOnAStalledDiskEndsWithItsContextAndFinishesLater(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fsys, stalled := crashfs.New(), make(chan struct{})
		j := startBare(t, fsys)
		fsys.Intercept(func(crashfs.Op) error {
			<-stalled
			return nil
		})
		if err := j.Advance("gps", 7, nothing, nothing); err != nil {
			t.Fatal(err)
		}
		for _, which := range []string{"running", "waiting"} {
			ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
			if err := j.CheckpointContext(ctx); !errors.Is(err, context.DeadlineExceeded) {
				t.Errorf("the %s checkpoint gave %v", which, err)
			}
			cancel()
		}
		close(stalled)
		synctest.Wait()
		if got := startBare(t, fsys.Crash(nil)).Position("gps"); got != 7 {
			t.Errorf("the position is %d after a crash", got)
		}
	})
}

func TestSyncEveryHoldsWhileTheNextAdvanceRuns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fsys := crashfs.New()
		j := startBare(t, fsys)
		for position := range uint64(4) {
			err := j.Advance("gps", position+1, nothing, func() error {
				j.state.Root.Append(0, record.Position, record.AppendLabel(nil, position+1, "within"))
				time.Sleep(j.config.SyncEvery)
				synctest.Wait()
				for _, left := range []*crashfs.FS{fsys.Crash(nil), fsys.Clone()} {
					if got := startBare(t, left).allPositions(); got["gps"] != position || got["within"] != position || got["short"] != position {
						t.Errorf("a crash after position %d keeps %v", position, got)
					}
				}
				return nil
			})
			if err != nil {
				t.Fatal(err)
			}
			// This one is too short for the timer, which then fires during the next.
			if err := j.Advance("short", position+1, nothing, nothing); err != nil {
				t.Fatal(err)
			}
		}
	})
}
