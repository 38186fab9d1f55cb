package cluster

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"golang.org/x/sync/errgroup"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/api/cluster/natstest"
	"github.com/mmgrid/mmgrid/internal/catalog/names"
	"github.com/mmgrid/mmgrid/internal/catalog/tags"
	"github.com/mmgrid/mmgrid/internal/feature/text"
)

// disc returns a fence around the first 8,000 objects of a [round].
func disc(name string, vertices int) engine.Fence {
	ring := make(geo.Ring, vertices)
	for i := range ring {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(vertices))
		ring[i] = geo.Point{X: cos, Y: sin}
	}
	return engine.Fence{Name: name, Region: geo.Polygon{{Outline: ring}}}
}

// longTrack returns reports of one object, and so of one partition, outside every fence.
func longTrack(id geo.ID, reports int) *write.Batch {
	var b write.Batch
	for i := range reports {
		b.Reports = append(b.Reports, geo.Report{ID: id, Time: epoch + geo.Time(i), Point: geo.Point{X: 50}})
	}
	return &b
}

// sendLargeThings passes an upload, fences, events and an answer of more than 256 KiB
// each, and the largest row, through a new cluster of two shards.
func sendLargeThings(t *testing.T, nodes []member) {
	t.Helper()
	const objects, track = 8000, 15_000
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	largest := longTrack(0, 1)
	largest.Names, largest.Texts = []string{strings.Repeat("n", names.MaxLength)}, []string{strings.Repeat("t", text.MaxLength)}
	largest.Tags = make([][]string, 1)
	for i := range tags.MaxPerObject {
		largest.Tags[0] = append(largest.Tags[0], fmt.Sprintf("%0*d", tags.MaxLength, i))
	}
	cursor := cursorNow(t, nodes[0])
	check(t, ingest(ctx, nodes[0], round(0, objects), longTrack(objects, track), largest))
	check(t, nodes[0].SetFences(ctx, []engine.Fence{disc("disc", 40_000)}))
	if rows, err := answer(ctx, nodes[1], parse(t, "within?all&from=2020-01-01")); len(rows) != objects+track+1 {
		t.Fatalf("got %d rows and %v, want %d", len(rows), err, objects+track+1)
	}
	if got, err := nodes[1].Tags(ctx, largest.Names[0]); len(got) != tags.MaxPerObject {
		t.Errorf("the largest row has %d tags: %v", len(got), err)
	}
	if got := len(eventsSince(t, nodes[1], cursor)); got != objects {
		t.Errorf("%d objects have events, want %d", got, objects)
	}
}

func payloadLimit(size int) string { return fmt.Sprintf("limits { max_payload: %d }", size) }

func TestEverythingFitsAnAccountsPayloadLimit(t *testing.T) {
	t.Parallel()
	for _, size := range []int{leastPayload, 256 << 10} {
		bus := startAccount(t, "jetstream: enabled, "+payloadLimit(size))
		nodes := joinAll(t, Config{URL: bus.ClientURL()}, 2)
		if got := nodes[0].conn.MaxPayload(); got != int64(size) {
			t.Fatalf("the account's limit is %d, want %d", got, size)
		}
		sendLargeThings(t, nodes)
	}
}

func TestAPayloadLimitMayFallUnderRunningNodes(t *testing.T) {
	t.Parallel()
	bus := startAccount(t, "jetstream: enabled, "+payloadLimit(1<<20))
	nodes := joinAll(t, Config{URL: bus.ClientURL()}, 2)
	bus.Reconfigure(t, payloadLimit(1<<20), payloadLimit(leastPayload))
	sendLargeThings(t, nodes)

	// Below the minimum, one node finds out by sending, one by connecting again, and one at its start.
	bus.Reconfigure(t, payloadLimit(leastPayload), payloadLimit(64<<10))
	ctx, cancel := context.WithCancel(t.Context())
	context.AfterFunc(nodes[0].life, cancel)
	if err := ingest(ctx, nodes[0], longTrack(7, 10_000)); err == nil {
		t.Error("a message above the limit was acknowledged")
	}
	check(t, nodes[1].conn.ForceReconnect())
	for _, n := range nodes {
		eventually(t, "the node has stopped", func() bool { return n.life.Err() != nil })
		wantError(t, n.leave(), "raise the max_payload of the server, account and user to at least 131072")
	}
}

func TestALowPayloadLimitIsRefusedBeforeAnythingIsMade(t *testing.T) {
	t.Parallel()
	bus := startAccount(t, "jetstream: enabled, "+payloadLimit(leastPayload-1))
	_, err := tryJoin(t, Config{URL: bus.ClientURL(), Shard: Shard{1, 1}})
	wantError(t, err, "messages of 131071 bytes; raise the max_payload")
	wantNoStreams(t, bus)
}

// floodReports is how many reports [flood] sends: more than the buffers of a socket hold.
const floodReports = 4 * Partitions * 5000

// flood makes several uploads at once. It fails the test if they block for as long as
// the client's default timeout for a write, a minute, would have them.
func flood(t *testing.T, n member) error {
	t.Helper()
	var uploads errgroup.Group
	for i := range 4 {
		b := round(i, floodReports/4)
		uploads.Go(func() error { return ingest(t.Context(), n, b) })
	}
	done := make(chan error, 1)
	go func() { done <- uploads.Wait() }()
	select {
	case err := <-done:
		return err
	case <-time.After(50 * time.Second):
		t.Fatal("the uploads are blocked")
		return nil
	}
}

func TestAFrozenServerFailsUploadsAndReadiness(t *testing.T) {
	t.Parallel()
	proxy := natstest.Start(t).Proxy(t, "")
	n := join(t, Config{URL: proxy.URL, Shard: Shard{1, 1}})
	proxy.Freeze()
	if err := flood(t, n); err == nil || backend.ErrorOf(err).Code != backend.Unavailable {
		t.Errorf("the uploads gave %v", err)
	}
	eventually(t, "the node says that it has no connection", func() bool { return errors.Is(n.Ready(t.Context()), errDisconnected) })
}

func TestANodeMovesOnFromAFrozenServer(t *testing.T) {
	t.Parallel()
	servers, _ := natstest.StartCluster(t, 3)
	proxy := servers[0].Proxy(t, "")
	n := join(t, Config{
		URL: proxy.URL + "," + servers[1].ClientURL() + "," + servers[2].ClientURL(), Shard: Shard{1, 1},
		Security: []nats.Option{nats.DontRandomize(), nats.IgnoreDiscoveredServers()},
	})
	if got := n.conn.ConnectedUrl(); got != proxy.URL {
		t.Fatalf("the node uses %s, and not the proxy", got)
	}
	proxy.Freeze()
	check(t, flood(t, n))
	wantTotal(t, n, floodReports)
	eventually(t, "the node is ready", func() bool { return n.Ready(t.Context()) == nil })
}

func TestAWriteThatSendsNothingInTimeClosesTheConnection(t *testing.T) {
	t.Parallel()
	conn, err := dialer{}.Dial("tcp", natstest.Start(t).Addr().String())
	check(t, err)
	check(t, conn.SetWriteDeadline(time.Unix(1, 0)))
	if n, err := conn.Write([]byte("PING\r\n")); n != 0 || err == nil {
		t.Fatalf("wrote %d bytes: %v", n, err)
	}
	if err := conn.Close(); !errors.Is(err, net.ErrClosed) {
		t.Errorf("the connection was still open: %v", err)
	}
}
