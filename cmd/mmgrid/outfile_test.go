package main

import (
	"io"
	"syscall"
	"testing"

	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
	"github.com/mmgrid/mmgrid/internal/storage/vfs/crashfs"
)

func TestOutputIsOldOrNewAfterAnyLossOfPowerAndNewOnceWritten(t *testing.T) {
	const path = "fleet.csv"
	rng := seeded.Rand(1, 2)
	for victim, reached := 1, true; reached; victim++ {
		fsys, ops := crashfs.New(), 0
		fsys.Put(path, []byte("old"))
		wantWhole := func() {
			for range 20 {
				if got := string(fsys.Crash(rng).Get(path)); got != "old" && got != "new" {
					t.Fatalf("after %d operations, a crash leaves %q", ops, got)
				}
			}
		}
		fsys.Intercept(func(crashfs.Op) error {
			wantWhole()
			if ops++; ops == victim {
				return syscall.EIO
			}
			return nil
		})
		err := replaceFile(fsys, path, func(w io.Writer) error {
			_, err := io.WriteString(w, "new")
			return err
		})
		wantWhole()
		reached = ops >= victim
		if names, _ := fsys.List("."); (err != nil) != reached || len(names) != 1 {
			t.Fatalf("operation %d of %d was to fail; that gave %v and left %v", victim, ops, err, names)
		}
		if got := string(fsys.Crash(nil).Get(path)); err == nil && got != "new" {
			t.Errorf("a crash after success leaves %q", got)
		}
	}
}
