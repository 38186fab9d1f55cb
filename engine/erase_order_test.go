package engine

import (
	"errors"
	"sync"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle/await"
	"github.com/mmgrid/mmgrid/internal/storage/vfs/crashfs"
	"github.com/mmgrid/mmgrid/internal/tuning"
)

func TestEraseIsLoggedBeforeItsNameCanBeIssuedAgain(t *testing.T) {
	open := func(fsys *crashfs.FS) *Engine {
		options := Options{Dir: "fleet", Workers: 1, SyncEvery: time.Hour}
		*tuning.Of(&options) = tuning.Settings{FS: fsys, Unpinned: true, Shards: 1}
		e, err := Open(options)
		if err != nil {
			t.Fatal(err)
		}
		return e
	}
	fsys := crashfs.New()
	e := open(fsys)
	defer e.Close()
	id, err := e.ID("bus-12")
	if err = errors.Join(err, e.Update(geo.Report{ID: id})); err != nil {
		t.Fatal(err)
	}

	// No name can be freed while another is being issued.
	var calls sync.WaitGroup
	defer calls.Wait()
	issuing, resume := make(chan struct{}), make(chan struct{})
	defer close(resume)
	e.names.Issued = func(geo.ID, string) {
		close(issuing)
		<-resume
	}
	calls.Go(func() { e.names.Issue("tug-7") })
	<-issuing
	calls.Go(func() {
		if err := e.Erase(id); err != nil {
			t.Error(err)
		}
	})
	await.Until(t, "the log has the erasure", func() bool {
		if err := e.Sync(); err != nil {
			t.Fatal(err)
		}
		recovered := open(fsys.Crash(nil))
		defer recovered.Close()
		return !recovered.grid.Has(id)
	})
}
