package cluster

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/internal/api/backend"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/api/wire"
)

const (
	// heartbeatInterval is how often a node publishes a barrier unasked. That shows a
	// stalled tail, and keeps the position of a quiet shard within retention.
	heartbeatInterval = 5 * time.Second
	// groupSize is the bytes of messages after which the position is recorded.
	groupSize = 2 << 20
)

// errHolesChanged ends a tail that has the wrong subjects. See [follower.holes].
var errHolesChanged = errors.New("the stream has gained or lost its holes")

// A follower applies the shard's part of the stream to the engine.
type follower struct {
	*Node
	position uint64
	outbox   *outbox
	// fenced is set once there has been a fence. Messages are then applied one at a time,
	// so that each event can be traced to its message.
	fenced    bool
	compactor chan struct{}
	// subjects are those that the shard applies, or nil for all.
	subjects []string
	// holes is whether the stream had any when the tail was opened. The tail then reads
	// all subjects, or a deleted message could not be told from another shard's.
	holes bool
	// saidFull is when the node last announced that it is full, or zero if it is not.
	saidFull time.Time

	// horizon is the node's latest barrier. Before it, the node is behind; see deadlines.go.
	horizon   uint64
	deadlines deadlines

	validator *backend.Validator
	decoder   wire.Decoder
	pending   write.Batch    // read, and not yet in the engine
	target    *engine.Engine // the collection of the pending rows
}

func newFollower(n *Node) (*follower, error) {
	fenced, err := hasFences(n.engine)
	if err != nil {
		return nil, err
	}
	f := &follower{
		Node: n, position: n.engine.Position(positionKey), fenced: fenced, subjects: n.ownSubjects(),
		compactor: make(chan struct{}, 1), validator: n.newValidator(maxAheadOfStream),
	}
	f.pending.Refused = func(_ int, err error) { n.log.Warn("skipped a row of the stream", "error", err) }
	f.outbox, err = newOutbox(n)
	return f, err
}

func (f *follower) run(ctx context.Context) {
	// Each try costs JetStream a barrier and a consumer, and a disk can be full for hours.
	const maxBackoff = 2 * time.Second
	for backoff := retryPause; ; backoff = min(2*backoff, maxBackoff) {
		err := f.follow(ctx)
		if errors.Is(err, errHolesChanged) {
			continue
		}
		if ctx.Err() == nil && f.progress.stall(err) {
			backoff = retryPause
			f.log.Warn("not following the stream; trying again", "position", f.position, "error", err)
		}
		if !sleep(ctx, backoff) {
			return
		}
	}
}

// follow applies the messages of one tail.
func (f *follower) follow(ctx context.Context) error {
	barrier, err := f.probe(ctx)
	if err != nil {
		return err
	}
	subjects := f.subjects
	if f.holes {
		subjects = nil
	}
	t, err := f.openTail(ctx, f.writes, subjects, f.position+1)
	if err != nil {
		return err
	}
	defer t.close()
	heartbeats := time.NewTicker(heartbeatInterval)
	defer heartbeats.Stop()
	for lastPosition := f.position; err == nil; {
		select {
		case m := <-t.messages:
			err = f.advance(ctx, nextGroup(m, t.messages))
		case <-t.broken.Done():
			err = context.Cause(t.broken)
		case <-heartbeats.C:
			if f.position == lastPosition && len(t.messages) == 0 {
				return fmt.Errorf("the stream has not delivered message %d", barrier)
			}
			lastPosition = f.position
			barrier, err = f.probe(ctx)
			heartbeats.Reset(heartbeatInterval)
		}
	}
	return err
}

// probe makes sure that the stream goes on from the position, and puts a barrier in it.
func (f *follower) probe(ctx context.Context) (barrier uint64, err error) {
	if err := f.reverify(ctx, f.position+1); err != nil {
		return 0, err
	}
	if barrier, err = f.barrier(ctx); err == nil && barrier <= f.position {
		return 0, f.fail(fmt.Errorf("the stream %s has lost its end: it stops at message %d, and this store has applied %d; "+
			"export the store, and start the node from an empty one or an older backup", f.config.Name, barrier, f.position))
	}
	f.horizon = max(f.horizon, barrier)
	return barrier, err
}

// reverify is [Node.verify], and gives errHolesChanged if the tail must be opened again.
func (f *follower) reverify(ctx context.Context, needed uint64) error {
	holes, err := f.verify(ctx, needed)
	if err == nil && holes != f.holes {
		f.holes, err = holes, errHolesChanged
	}
	return err
}

// nextGroup returns a message and those that wait behind it. Only the last may set
// fences, so that one set is in memory at a time.
func nextGroup(m message, waiting <-chan message) []message {
	group := []message{m}
	for size := len(m.Data()); size < groupSize && len(waiting) > 0 && m.kind() != setFencesKind; size += len(m.Data()) {
		m = <-waiting
		group = append(group, m)
	}
	return group
}

// checkGroup makes sure that the node can read a group, and that no message is missing
// before or within it.
func (f *follower) checkGroup(ctx context.Context, group []message) error {
	for _, m := range group {
		if m.unreadable != nil {
			return f.fail(m.unreadable)
		}
	}
	// JetStream passes silently over what has been deleted, just as it does over other
	// shards' messages. If it still has the first that it passed over, and no hole, it
	// had them all when it did.
	for i, m := range group {
		next := f.position + 1 + uint64(i)
		if m.seq == next {
			continue
		}
		if err := f.reverify(ctx, next); err != nil || !f.holes {
			return err
		}
		return f.fail(fmt.Errorf("message %d has been deleted from the stream %s, as by a purge of one subject, and shard %v may need it; "+
			"start from a later 'mmgrid backup' of this shard, as --store, or export the stores into a new cluster", next, f.config.Name, f.config.Shard))
	}
	return nil
}

// advance applies a group of messages and moves the position, as one change of the
// store. All that can fail and be tried again comes first.
func (f *follower) advance(ctx context.Context, group []message) (err error) {
	if err := f.checkGroup(ctx, group); err != nil {
		return err
	}
	position := group[len(group)-1].seq
	if f.holes && f.subjects != nil {
		group = slices.DeleteFunc(group, func(m message) bool { return !slices.Contains(f.subjects, m.Subject()) })
	}
	var fences []byte
	if last := len(group) - 1; last >= 0 && group[last].kind() == setFencesKind {
		if fences, err = f.fetchFences(ctx, group[last]); err != nil {
			return err
		}
	}
	err = f.engine.Advance(positionKey, position, func() error {
		if err := f.apply(ctx, group, fences); err != nil {
			return f.fail(err) // the engine has some of the group, and its store keeps none
		}
		return nil
	})
	if err != nil {
		return err
	}
	if f.progress.stallCause() != nil {
		f.log.Info("following the stream again", "position", position)
	}
	f.position = position
	f.announceMemory(ctx)
	f.progress.moveTo(f.position)
	return nil
}

// compactOnRequest compacts beside the follower, which goes on meanwhile.
func (f *follower) compactOnRequest(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-f.compactor:
			if err := f.engine.CompactContext(ctx); err != nil && ctx.Err() == nil {
				f.log.Error("compacting", "error", err)
			}
		}
	}
}
