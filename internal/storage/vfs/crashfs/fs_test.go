package crashfs

import (
	"errors"
	"fmt"
	"testing"

	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
	"github.com/mmgrid/mmgrid/internal/storage/vfs"
)

func TestCrashKeepsWhatIsSyncedAndMayLoseTheRest(t *testing.T) {
	f := New()
	if err := errors.Join(vfs.WriteFile(f, "old", vfs.Bytes([]byte("a"))), f.SyncDir("."), f.Rename("old", "new")); err != nil {
		t.Fatal(err)
	}
	w, _ := f.Append("new")
	_, _ = w.Write([]byte("bc"))

	seen := map[string]bool{}
	rng := seeded.Rand(1, 1)
	for range 500 {
		left := f.Crash(rng)
		names, _ := left.List(".")
		seen[fmt.Sprint(names, string(left.Get(names[0])))] = true
	}
	for _, name := range []string{"[old]", "[new]"} {
		for _, data := range []string{"a", "ab", "abc", "a\x00c", "ab\x00", "a\x00\x00"} {
			if !seen[name+data] {
				t.Errorf("no crash left %s %q", name, data)
			}
			delete(seen, name+data)
		}
	}
	if len(seen) > 0 {
		t.Errorf("crashes left %v", seen)
	}
}

func TestFailedSyncLosesItsBytesForGood(t *testing.T) {
	f := New()
	w, _ := f.Create("file")
	_, _ = w.Write([]byte("a"))
	f.Intercept(func(Op) error { return errors.New("broken") })
	if w.Sync() == nil {
		t.Fatal("the sync did not fail")
	}
	f.Intercept(nil)
	if err := errors.Join(w.Sync(), f.SyncDir(".")); err != nil {
		t.Fatal(err)
	}
	if got := string(f.Crash(nil).Get("file")); got != "\x00" {
		t.Fatalf("the file holds %q", got)
	}
}
