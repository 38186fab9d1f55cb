package journal

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/mmgrid/mmgrid/internal/record"
	"github.com/mmgrid/mmgrid/internal/vfs/crashfs"
)

// startBare returns a journal whose only state is its streams' positions.
func startBare(t *testing.T, fsys *crashfs.FS) *Journal {
	t.Helper()
	j, err := Open(Config{FS: fsys, Dir: "fleet", NoHistory: true, SyncEvery: time.Second})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = j.Close() }) // Its disk may be broken on purpose.
	err = j.Start(State{Capture: func(at func()) func(record.Emit) {
		at()
		return func(record.Emit) {}
	}})
	if err != nil {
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
		if err := j.Advance("gps", 7, func() error { return nil }); err != nil {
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
