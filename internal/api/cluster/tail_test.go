package cluster

import (
	"context"
	"encoding/json"
	"iter"
	"testing"

	natsd "github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/internal/api/backend"
	"github.com/mmgrid/mmgrid/internal/api/cluster/natstest"
)

func TestANodeKeepsToTheServersLargestPull(t *testing.T) {
	t.Parallel()
	for _, most := range []int{1, 10} {
		bus := natstest.Start(t, func(o *natsd.Options) { o.JetStreamLimits.MaxRequestBatch = most })
		n := join(t, Config{URL: bus.ClientURL(), Shard: Shard{1, 1}})
		cursor := cursorNow(t, n)
		check(t, n.SetFences(bounded(t), east))
		check(t, ingest(t.Context(), n, round(0, 50), round(1, 50)))
		wantRounds(t, n, cursor, 2, 50)
	}
}

func TestANodeThatCatchesUpIsNotCutOffAsSlow(t *testing.T) {
	t.Parallel()
	// As in a server with a max_payload of 64MB, that is all that may wait for a client.
	const most = 3 * pullBytes
	bus := natstest.Start(t, func(o *natsd.Options) { o.MaxPayload, o.MaxPending = most, most })
	config := Config{URL: bus.ClientURL(), Shard: Shard{1, 1}}
	n := join(t, config)
	check(t, n.leave())
	js := connectTo(t, config.URL)
	for i := range 3 * most >> 20 {
		size := 1 << 20
		if i == 5 {
			size += pullBytes
		}
		_, err := js.PublishMsg(t.Context(), n.newWrite(everyShard, barrierKind, make([]byte, size)))
		check(t, err)
	}
	// Whether a client is cut off depends on timing. What it has asked for does not.
	requests, err := js.Conn().SubscribeSync("$JS.API.CONSUMER.MSG.NEXT.>")
	check(t, err)
	check(t, js.Conn().Flush())
	if join(t, config); bus.NumSlowConsumers() > 0 {
		t.Errorf("%d clients were cut off as slow", bus.NumSlowConsumers())
	}
	request, err := requests.NextMsgWithContext(bounded(t))
	check(t, err)
	var pull natsd.JSApiConsumerGetNextRequest
	check(t, json.Unmarshal(request.Data, &pull))
	if pull.Batch > 1 && (pull.MaxBytes == 0 || pull.MaxBytes > most/2) {
		t.Errorf("the node asks for %s", request.Data)
	}
}

func TestAtTheConsumerLimitEventsAreRefusedUntilAReaderLeaves(t *testing.T) {
	t.Parallel()
	bus := natstest.Start(t, func(o *natsd.Options) { o.JetStreamLimits.DefaultMaxConsumers = 2 })
	n := join(t, Config{URL: bus.ClientURL(), Shard: Shard{1, 1}})
	open := func(ctx context.Context) (leave func(), _ error) {
		next, leave := iter.Pull2(n.Events(ctx, ""))
		t.Cleanup(leave)
		_, err, _ := next()
		return leave, err
	}
	_, err := open(bounded(t))
	check(t, err)
	for range 3 {
		ctx, cancel := context.WithCancel(bounded(t))
		leave, err := open(ctx)
		check(t, err)
		_, err = open(ctx)
		if wantError(t, err, "raise max_consumers"); err != nil && backend.ErrorOf(err).Code != backend.Unavailable {
			t.Errorf("the code is %s", backend.ErrorOf(err).Code)
		}
		cancel() // as when a client hangs up
		leave()
	}
	check(t, n.leave())
	writes, err := connectTo(t, bus.ClientURL()).Stream(t.Context(), DefaultName)
	if check(t, err); writes.CachedInfo().State.Consumers > 0 {
		t.Error("a node that has left keeps its consumer")
	}
}

func TestAPurgeBySubjectStopsTheNodesThatMissedIt(t *testing.T) {
	t.Parallel()
	for _, count := range []int{1, 2} {
		config := Config{URL: natstest.Start(t).ClientURL()}
		nodes := joinAll(t, config, count)
		n := nodes[0]
		check(t, ingest(t.Context(), n, round(0, 100)))
		for _, n := range nodes {
			_, err := n.Fences(bounded(t)) // so that it is past all of them
			check(t, err)
		}
		backup := t.TempDir()
		check(t, n.engine.Backup(backup))
		check(t, n.writes.Purge(t.Context(), jetstream.WithPurgeSubject(n.writeSubject("0"))))

		config.Shard = Shard{1, count}
		_, err := tryJoin(t, config)
		wantError(t, err, "has been deleted from the stream")

		// Those that had applied what was purged go on, each with its own objects only.
		check(t, ingest(t.Context(), n, round(1, 100)))
		wantTotal(t, n, 200)
		check(t, n.leave())
		config.Engine = engine.Options{Dir: backup}
		wantTotal(t, join(t, config), 200)
	}
}
