package cluster

import (
	"fmt"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/internal/api/cluster/natstest"
)

// startAccount returns a server whose clients are all in one account with these settings.
func startAccount(t *testing.T, settings string) natstest.Server {
	t.Helper()
	return natstest.Start(t, natstest.Config(t, "no_auth_user: fleet\naccounts { A { users: [{user: fleet, password: p}]\n"+settings+"\n} }"))
}

// administer returns JetStream as an operator sees it.
func administer(t *testing.T, bus natstest.Server) jetstream.JetStream {
	t.Helper()
	conn, err := nats.Connect(bus.ClientURL(), nats.Timeout(time.Minute))
	check(t, err)
	t.Cleanup(conn.Close)
	js, err := jetstream.New(conn, jetstream.WithDefaultTimeout(time.Minute))
	check(t, err)
	return js
}

func wantNoStreams(t *testing.T, bus natstest.Server) {
	t.Helper()
	info, err := administer(t, bus).AccountInfo(t.Context())
	if check(t, err); info.Streams != 0 {
		t.Errorf("the failed start left %d streams", info.Streams)
	}
}

func TestAnAccountThatRequiresMaxBytesNeverFillsUp(t *testing.T) {
	t.Parallel()
	bus := startAccount(t, "jetstream { max_bytes_required: true, max_mem: 0, max_file: 1GB }")
	config := Config{URL: bus.ClientURL(), Shard: Shard{1, 1}}
	_, err := tryJoin(t, config)
	wantError(t, err, "give --nats-max-bytes")
	wantNoStreams(t, bus)

	config.MaxBytes = 1 << 20
	n := join(t, config)
	for i := range 10 { // which together are more than the bucket holds
		fences := []engine.Fence{disc(fmt.Sprint("disc ", i), 20_000)}
		check(t, n.SetFences(t.Context(), fences))
	}
	if fences, err := n.Fences(t.Context()); len(fences) != 10 {
		t.Errorf("got %d fences and %v", len(fences), err)
	}
	bucket, err := n.js.Stream(t.Context(), "KV_"+n.bucket())
	if check(t, err); bucket.CachedInfo().State.FirstSeq <= 1 {
		t.Error("the bucket was never full")
	}
	wantError(t, n.checkBucketRoom(t.Context(), 1<<30), "post them in parts")
}

func TestAnOldServerIsToldToUpgradeBeforeAnythingIsMade(t *testing.T) {
	t.Parallel()
	bus := natstest.Start(t)
	_, err := tryJoin(t, Config{URL: bus.Proxy(t, "2.9.10").URL, Shard: Shard{1, 1}})
	wantError(t, err, "is version 2.9.10; upgrade it to 2.10 or later")
	wantNoStreams(t, bus)

	// This is what the first release left on such a server, which has since been upgraded.
	_, err = administer(t, bus).CreateStream(t.Context(), jetstream.StreamConfig{Name: DefaultName, Subjects: []string{"mmgrid.write.*"}, DenyDelete: true})
	check(t, err)
	join(t, Config{URL: bus.Proxy(t, "2.10.0").URL, Shard: Shard{1, 1}})
}

func TestAStoreWhoseStreamIsLostLeavesItsNameFreeToRestore(t *testing.T) {
	t.Parallel()
	config := Config{URL: natstest.Start(t).ClientURL(), Shard: Shard{1, 1}, Engine: engine.Options{Dir: t.TempDir()}}
	check(t, join(t, config).leave())
	bus := natstest.Start(t)
	config.URL = bus.ClientURL()
	_, err := tryJoin(t, config)
	wantError(t, err, "restore that stream")
	wantNoStreams(t, bus)
}

func TestAStartThatFailsHalfwayDoesNotBindTheNext(t *testing.T) {
	t.Parallel()
	for _, streams := range []int64{1, 2} {
		const room = 600 << 20
		bus := startAccount(t, fmt.Sprintf("jetstream { max_bytes_required: true, max_file: %d }", room))
		_, err := tryJoin(t, Config{URL: bus.ClientURL(), Shard: Shard{1, 2}, MaxBytes: room / streams})
		wantError(t, err, "lower --nats-max-bytes")
		info, err := administer(t, bus).AccountInfo(t.Context())
		if check(t, err); int64(info.Streams) != streams {
			t.Fatalf("the start made %d streams, want %d", info.Streams, streams)
		}

		config := Config{URL: bus.ClientURL(), MaxBytes: room / 3, MaxAge: time.Minute}
		n := joinAll(t, config, 3)[0]
		check(t, ingest(t.Context(), n, round(0, 100)))
		wantTotal(t, n, 100)
		// From now on the settings are the cluster's.
		config.Shard = Shard{1, 2}
		_, err = tryJoin(t, config)
		wantError(t, err, "shard count is 3")
	}
}

func TestAStreamsOwnLimitOnMessagesCounts(t *testing.T) {
	t.Parallel()
	bus := natstest.Start(t)
	config, js := Config{URL: bus.ClientURL(), Shard: Shard{1, 2}}, administer(t, bus)
	nodes := joinAll(t, config, 2)
	limit := func(name string, size int32) {
		stream, err := js.Stream(t.Context(), name)
		check(t, err)
		changed := stream.CachedInfo().Config
		changed.MaxMsgSize = size
		_, err = js.UpdateStream(t.Context(), changed)
		check(t, err)
	}
	for _, name := range []string{"mmgrid", "mmgrid-events", "KV_mmgrid-fences"} {
		limit(name, leastPayload-1)
		_, err := tryJoin(t, config)
		wantError(t, err, "the stream "+name+" takes messages of 131071 bytes; raise its max_msg_size")
		limit(name, leastPayload)
	}
	sendLargeThings(t, nodes)
}
