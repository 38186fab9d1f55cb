package cluster

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"log/slog"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/private"
)

const (
	// DefaultName is that of a cluster that is given none.
	DefaultName = "mmgrid"
	// LeastMaxAge leaves a running node many heartbeats before it falls off the stream.
	LeastMaxAge = time.Minute
	// LeastMaxBytes leaves the stream room for several uploads in flight.
	LeastMaxBytes = 16 * flushSize

	defaultSilence = 3 * time.Second
	// anyTime as an engine's MaxAhead leaves the judging of dates to [backend.Validator].
	anyTime = time.Duration(math.MaxInt64)
)

// Config says which cluster a node joins, and as what.
type Config struct {
	// URL is that of a NATS server, or of several with commas between them.
	URL string
	// Security holds the credentials and the TLS settings.
	Security []nats.Option
	// Name starts the cluster's streams and subjects. It is one token of a subject.
	Name  string
	Shard Shard

	// Replicas, MaxAge and MaxBytes are for the streams, if this node makes them.
	// By default there is one copy, which keeps everything.
	Replicas int
	MaxAge   time.Duration
	MaxBytes int64
	// Reshard makes the count of Shard the cluster's.
	Reshard bool

	Engine engine.Options
	// MaxRows, unless it is 0, is the most rows of an answer.
	MaxRows int
	// Silence is how long a shard may be unheard before it counts as missing.
	Silence time.Duration
	// Log is nil for no log.
	Log *slog.Logger
}

// A Node holds one shard, and is the [backend.Backend] of the whole cluster.
type Node struct {
	collection // the one without a name
	config     Config
	// id tells this node from its replicas, until it is closed.
	id  string
	log *slog.Logger

	engine *engine.Engine
	local  *backend.Local
	space  *fixed.Space

	conn           *nats.Conn
	js             jetstream.JetStream
	health         health
	cluster        clusterConfig
	writes, events jetstream.Stream
	fences         jetstream.KeyValue

	progress progress
	results  applyResults
	full     fullNodes
	rejected atomic.Int64 // rows that a validator of this node kept from the engines
	serving  atomic.Bool

	// life ends when the node is closed or has failed for good.
	life  context.Context
	end   context.CancelCauseFunc
	mu    sync.Mutex // orders the start of a task and the end of life
	tasks sync.WaitGroup
}

// Join opens an engine and has it follow the cluster's stream, which it makes if
// there is none. If it fails, it has put nothing in the engine's store. The node
// answers for its shard once [Node.CatchUp] has returned.
func Join(ctx context.Context, config Config, open func(engine.Options) (*engine.Engine, error)) (_ *Node, err error) {
	config.Name, config.Silence = cmp.Or(config.Name, DefaultName), cmp.Or(config.Silence, defaultSilence)
	n := &Node{config: config, id: rand.Text(), log: cmp.Or(config.Log, slog.New(slog.DiscardHandler))}
	n.collection = collection{node: n}
	options := config.Engine
	options.MaxAhead = anyTime
	private.SetReplica(&options)
	if n.engine, err = open(options); err != nil {
		return nil, err
	}
	n.life, n.end = context.WithCancelCause(context.WithoutCancel(ctx))
	if err := n.start(ctx); err != nil {
		return nil, errors.Join(err, n.Close())
	}
	return n, nil
}

func (n *Node) start(ctx context.Context) (err error) {
	if n.space, err = fixed.NewSpace(n.Space()); err != nil {
		return err
	}
	if n.local, err = backend.NewLocal(n.engine, n.config.MaxRows); err != nil {
		return err
	}
	if err := n.connect(ctx); err != nil {
		return err
	}
	if err := n.openStreams(ctx); err != nil {
		return err
	}
	f, err := newFollower(n)
	if err != nil {
		return err
	}
	n.spawn(f.run)
	n.spawn(f.compactOnRequest)
	return nil
}

// CatchUp returns when the node has applied all that the stream held at the call.
// From then on it is ready, and answers the other nodes. It is called once.
func (n *Node) CatchUp(ctx context.Context) error {
	barrier, err := n.barrier(ctx)
	if err != nil {
		return err
	}
	n.log.Info("catching up", "shard", n.config.Shard.String(), "from", n.engine.Position(positionKey), "to", barrier)
	if err := n.reach(ctx, barrier); err != nil {
		return cmp.Or(context.Cause(n.life), err)
	}
	if err := n.listen(ctx); err != nil {
		return err
	}
	n.serving.Store(true)
	return nil
}

// Ready implements [backend.Backend]. It speaks of this node, not of the other shards.
func (n *Node) Ready(context.Context) error { return cmp.Or(n.following(), n.engine.Ready()) }

// following returns why the node is not keeping up with the stream, or nil.
func (n *Node) following() error {
	switch {
	case n.life.Err() != nil:
		return context.Cause(n.life)
	case !n.serving.Load():
		return errors.New("it is catching up with the stream")
	case n.health.down.Load():
		return errDisconnected
	}
	return n.health.explain(n.progress.stallCause())
}

// Space implements [backend.Backend].
func (n *Node) Space() geo.Space { return n.engine.Space() }

// Done is closed when the node is closed, or cannot go on. [Node.Close] says why.
func (n *Node) Done() <-chan struct{} { return n.life.Done() }

// Close leaves the cluster and closes the engine. It returns why the node had
// stopped, if it had.
func (n *Node) Close() error {
	n.mu.Lock()
	n.end(engine.ErrClosed)
	n.mu.Unlock()
	n.tasks.Wait()
	if n.conn != nil {
		n.conn.Close()
	}
	failure := context.Cause(n.life)
	if errors.Is(failure, engine.ErrClosed) {
		failure = nil
	}
	return errors.Join(failure, n.engine.Close())
}

// spawn runs a task that Close waits for, unless the node has ended.
func (n *Node) spawn(task func(context.Context)) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.life.Err() == nil {
		n.tasks.Go(func() { task(n.life) })
	}
}

// fail ends the node with an error that trying again cannot repair, and returns it.
func (n *Node) fail(err error) error {
	n.end(err)
	return err
}

func unavailable(format string, args ...any) error {
	return backend.Errorf(backend.Unavailable, format, args...)
}
