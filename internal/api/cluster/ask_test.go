package cluster

import (
	"context"
	"errors"
	"io"
	"math"
	"reflect"
	"strconv"
	"testing"
	"time"

	natsd "github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/api/cluster/natstest"
	"github.com/mmgrid/mmgrid/internal/api/request"
)

func TestWhatIsLargerThanAMessageGoesInChunks(t *testing.T) {
	t.Parallel()
	bus := natstest.Start(t, func(o *natsd.Options) { o.MaxPayload = leastPayload })
	one, nodes := oneEngine(t, engine.Options{}), joinAll(t, Config{URL: bus.ClientURL()}, 2)
	ring := make(geo.Ring, 20_000)
	for i := range ring {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(len(ring)))
		ring[i] = geo.Point{X: cos, Y: sin}
	}
	// These reports are all of one time, so only their order says where the object is.
	var jumps write.Batch
	everyone := parse(t, "within?all&from=2020-01-01")
	for i := range 20_000 {
		jumps.Reports = append(jumps.Reports, geo.Report{ID: 7, Time: epoch + 1, Point: geo.Point{X: float64(i) / 1e6}})
		everyone.IDs = append(everyone.IDs, strconv.Itoa(i), "unknown-\xff")
	}
	var events [2]map[string][]string
	for i, b := range []backend.Backend{one, nodes[0]} {
		cursor := cursorNow(t, b)
		check(t, ingest(t.Context(), b, round(0, 12_000), &jumps))
		check(t, b.SetFences(bounded(t), []engine.Fence{{Name: "disc", Region: geo.Polygon{{Outline: ring}}}}))
		events[i] = eventsSince(t, b, cursor)
	}
	if len(events[0]) < 8000 || !reflect.DeepEqual(events[0], events[1]) {
		t.Errorf("the events of %d objects are not those of one engine's %d", len(events[1]), len(events[0]))
	}
	for _, r := range []*request.Request{everyone, parse(t, "within"), parse(t, "pairs?distance=12")} {
		want, err := answer(t.Context(), one, r)
		check(t, err)
		if got, err := answer(t.Context(), nodes[1], r); err != nil || len(want) < 10_000 || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %d rows and %v, which are not one engine's %d", r.Kind, len(got), err, len(want))
		}
	}
}

func TestTheLimitOnRowsIsThatOfTheWholeAnswer(t *testing.T) {
	t.Parallel()
	n := joinAll(t, Config{URL: natstest.Start(t).ClientURL(), MaxRows: 80}, 2)[0]
	check(t, ingest(t.Context(), n, round(0, 100)))
	for target, want := range map[string]int{"within": 0, "nearest?point=0,0&k=81": 0, "nearest?point=0,0&k=80": 80, "within?count": 1} {
		rows, err := answer(t.Context(), n, parse(t, target))
		if len(rows) != want || want == 0 && backend.ErrorOf(err).Code != backend.TooLarge {
			t.Errorf("%s: got %d rows and %v", target, len(rows), err)
		}
	}
}

// hold keeps a node from applying anything until the result is called.
func hold(t *testing.T, m member) (release func()) {
	t.Helper()
	held, ended := make(chan struct{}), make(chan error, 1)
	ctx, release := context.WithCancel(t.Context())
	go func() {
		ended <- m.engine.Advance(positionKey, m.engine.Position(positionKey), func() error {
			close(held)
			<-ctx.Done()
			return nil
		})
	}()
	select {
	case <-held:
	case err := <-ended:
		t.Fatal("the node cannot be held:", err)
	}
	return release
}

func TestAShardThatIsBehindDoesNotAnswer(t *testing.T) {
	t.Parallel()
	config := Config{URL: natstest.Start(t).ClientURL()}
	nodes := joinAll(t, config, 2)
	release := hold(t, nodes[1])
	defer release()
	check(t, ingest(t.Context(), nodes[0], round(0, 100)))

	// The node is asked directly too, since on a slow machine any query may run out of time.
	barrier, err := nodes[0].barrier(t.Context())
	check(t, err)
	reply, err := nodes[0].conn.RequestWithContext(bounded(t), nodes[0].subject("find", Shard{2, 2}.token()), strconv.AppendUint(nil, barrier, 10))
	if check(t, err); reply.Reply != "" || string(reply.Data) != notYet {
		t.Errorf("a node that is behind replies %q, with the inbox %q", reply.Data, reply.Reply)
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Second)
	defer cancel()
	if rows, err := answer(ctx, nodes[0], parse(t, "within")); err == nil || len(rows) > 0 || backend.ErrorOf(err).Code != backend.Unavailable {
		t.Errorf("got %d rows and %v", len(rows), err)
	}
	config.Shard = Shard{2, 2}
	replica := join(t, config)
	wantTotal(t, nodes[1], 100)
	check(t, replica.leave())
	release()
	wantTotal(t, nodes[0], 100)
}

func TestMissingShardsAreNamed(t *testing.T) {
	t.Parallel()
	n := join(t, Config{URL: natstest.Start(t).ClientURL(), Shard: Shard{1, 3}, Silence: time.Second})
	check(t, ingest(t.Context(), n, round(0, 100)))
	// Shard 2 has no node, and that of shard 3 is frozen: it is connected, and says nothing.
	_, err := n.conn.Subscribe(n.subject("find", Shard{3, 3}.token()), func(*nats.Msg) {})
	check(t, err)
	for _, target := range []string{"within", "pairs?distance=50"} {
		rows, err := answer(t.Context(), n, parse(t, target))
		wantError(t, err, "shard 2/3 is missing: no node answers for it; shard 3/3 is missing")
		if len(rows) > 0 || backend.ErrorOf(err).Code != backend.Unavailable {
			t.Errorf("%s: got %d rows and %v", target, len(rows), err)
		}
	}
}

func TestAnAnswerThatBreaksOffIsAskedForAgain(t *testing.T) {
	t.Parallel()
	nodes := joinAll(t, Config{URL: natstest.Start(t).ClientURL()}, 2)
	n := nodes[0]
	check(t, ingest(t.Context(), n, round(0, 100)))
	// A stand-in for a replica is chosen, and leaves in mid-query. Only then can the real one answer.
	release := hold(t, nodes[1])
	defer release()
	offer, err := n.conn.Subscribe(n.subject("find", Shard{2, 2}.token()), func(m *nats.Msg) { _ = m.RespondMsg(&nats.Msg{Reply: "inbox"}) })
	check(t, errors.Join(err, offer.AutoUnsubscribe(1)))
	_, err = n.conn.Subscribe("inbox", func(m *nats.Msg) {
		_ = m.Respond([]byte("nobody"))
		release()
	})
	check(t, err)
	wantTotal(t, n, 100)
}

func TestAPeerStreamEndsRatherThanSkipOrHang(t *testing.T) {
	t.Parallel()
	n := join(t, Config{URL: natstest.Start(t).ClientURL(), Shard: Shard{1, 1}})
	for want, sabotage := range map[error]func(sender, receiver *peerStream){
		errChunkLost: func(sender, receiver *peerStream) {
			sender.sent++
			sender.connect(receiver.address(), time.Minute)
			receiver.connect(sender.address(), time.Minute)
			sender.trySend([]byte("the second"))
		},
		errPeerSilent: func(sender, receiver *peerStream) { receiver.connect(sender.address(), 60*time.Millisecond) },
	} {
		sender, err := n.newPeerStream(bounded(t))
		check(t, err)
		receiver, err := n.newPeerStream(bounded(t))
		check(t, err)
		sabotage(sender, receiver)
		if got, err := io.ReadAll(receiver); len(got) > 0 || !errors.Is(err, want) {
			t.Errorf("got %q and %v, want %v", got, err, want)
		}
		sender.close()
		receiver.close()
	}
}

func TestAnAnswerStopsWithItsContext(t *testing.T) {
	t.Parallel()
	n := joinAll(t, Config{URL: natstest.Start(t).ClientURL()}, 2)[0]
	check(t, ingest(t.Context(), n, round(0, 100)))
	ctx, cancel := context.WithCancel(bounded(t))
	defer cancel()
	var rows int
	var last error
	for _, last = range n.Answer(ctx, parse(t, "within")) {
		rows++
		cancel()
	}
	if rows > 5 || !errors.Is(last, context.Canceled) {
		t.Errorf("got %d rows, and then %v", rows, last)
	}
}
