package cluster

import (
	"testing"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/internal/api/cluster/natstest"
)

func TestAStopWithEventsUnpublishedLosesNone(t *testing.T) {
	t.Parallel()
	config := Config{URL: natstest.Start(t).ClientURL(), Shard: Shard{1, 1}, Engine: engine.Options{Dir: t.TempDir()}}
	n, js := join(t, config), connectTo(t, config.URL)
	cursor := cursorNow(t, n)
	check(t, n.SetFences(bounded(t), east))
	check(t, ingest(t.Context(), n, round(0, 50), round(1, 50)))
	wantTotal(t, n, 100)
	limitEvents := func(size int32) {
		events := n.events.CachedInfo().Config
		events.MaxMsgSize = size
		_, err := js.UpdateStream(t.Context(), events)
		check(t, err)
	}
	limitEvents(16)
	check(t, ingest(t.Context(), n, round(2, 50)))
	eventually(t, "the node is not ready", func() bool { return n.Ready(t.Context()) != nil })
	wantError(t, n.Ready(t.Context()), "publishing events")
	check(t, n.leave())
	limitEvents(-1)
	wantRounds(t, join(t, config), cursor, 3, 50)
}
