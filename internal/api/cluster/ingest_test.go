package cluster

import (
	"testing"

	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/api/cluster/natstest"
)

func TestAnUploadIsVisibleOnceItsSenderPauses(t *testing.T) {
	t.Parallel()
	n := join(t, Config{URL: natstest.Start(t).ClientURL(), Shard: Shard{1, 1}})
	check(t, n.Ingest(t.Context(), func(sink write.Sink) error {
		for i := range 2 {
			check(t, sink(round(i, 3)))
			check(t, sink(new(write.Batch)))
			wantTotal(t, n, 3*(i+1))
		}
		return nil
	}))
}
