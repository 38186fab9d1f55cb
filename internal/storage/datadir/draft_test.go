package datadir

import (
	"io"
	"sync"
	"testing"

	"github.com/mmgrid/mmgrid/internal/storage/vfs/crashfs"
)

// A backup that ends during Close discards the drafts of a collection that was dropped meanwhile.
func TestDraftsMayBeDiscardedDuringClose(t *testing.T) {
	const drafts = 200
	fsys := crashfs.New()
	s, err := Lock(fsys, "store")
	if err != nil {
		t.Fatal(err)
	}
	for serial := range uint64(drafts) {
		m := s.Draft(serial+1, true, func(w io.Writer) error {
			_, err := io.WriteString(w, "rows")
			return err
		})
		if m.Err != nil {
			t.Fatal(m.Err)
		}
		m.Unmap()
	}
	var backup sync.WaitGroup
	backup.Go(func() {
		for serial := range uint64(drafts) {
			s.Discard(serial + 1)
		}
	})
	err = s.Close()
	backup.Wait()
	if files, _ := s.list(); err != nil || len(files[segmentKind]) > 0 {
		t.Errorf("Close gave %v, and left %v", err, files)
	}
}
