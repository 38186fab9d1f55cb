package cluster

import (
	"errors"
	"fmt"
	"strconv"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/api/cluster/natstest"
	"github.com/mmgrid/mmgrid/internal/api/wire"
)

// nameIn returns a name that starts with prefix and belongs to the shard.
func nameIn(shard Shard, prefix string) string {
	for i := 0; ; i++ {
		if name := fmt.Sprint(prefix, "-", i); shardOf(partitionOf(name), shard.Count) == shard {
			return name
		}
	}
}

func reportOf(name string) *write.Batch {
	return &write.Batch{Reports: []geo.Report{{Time: epoch}}, Names: []string{name}}
}

func TestANodeAtItsMemoryLimitAnswersRemovesAndComesBack(t *testing.T) {
	t.Parallel()
	first, second := Shard{1, 2}, Shard{2, 2}
	config := Config{URL: natstest.Start(t).ClientURL(), Shard: second, Engine: engine.Options{NoHistory: true}}
	other := join(t, config)
	config.Shard, config.Engine.MemoryLimit = first, other.engine.Stats().Memory+2<<20
	small := join(t, config)
	wantCount := func(from member, want int) {
		t.Helper()
		rows, err := answer(t.Context(), from, parse(t, "within?count"))
		if check(t, err); rows[0].Count != int64(want) {
			t.Fatalf("there are %d objects, want %d", rows[0].Count, want)
		}
	}

	// Each object takes about 64 KB in tags. They come in by the node that has room.
	var names []string
	for {
		b := reportOf(nameIn(first, strconv.Itoa(len(names))))
		b.Tags = make([][]string, 1)
		for i := range 250 {
			b.Tags[0] = append(b.Tags[0], fmt.Sprintf("%0125d%0125d", len(names), i))
		}
		err := ingest(t.Context(), other, b)
		if errors.Is(err, engine.ErrMemoryLimit) {
			break
		}
		if check(t, err); len(names) == 1000 {
			t.Fatal("no write is refused")
		}
		names = append(names, b.Names[0])
		wantCount(other, len(names))
	}
	if err := small.Ready(t.Context()); !errors.Is(err, engine.ErrMemoryLimit) {
		t.Errorf("the full node's readiness is %v", err)
	}
	for _, n := range []member{small, other} {
		for what, err := range map[string]error{
			"a report": ingest(t.Context(), n, reportOf(nameIn(first, "refused"))),
			"a tag":    n.Apply(t.Context(), backend.Change{Op: backend.Tag, ID: names[0], Tags: []string{"red"}}),
			"a note":   n.Apply(t.Context(), backend.Change{Op: backend.Note, ID: names[0], Text: "late"}),
			"a fence":  n.SetFences(bounded(t), east),
		} {
			if err == nil || backend.ErrorOf(err).Code != backend.MemoryLimit {
				t.Errorf("%s by shard %v: got %v, want status 507", what, n.config.Shard, err)
			}
		}
	}
	check(t, ingest(t.Context(), small, reportOf(nameIn(second, "elsewhere"))))

	// What another program has had acknowledged is applied all the same.
	outside := nameIn(first, "outside")
	data, err := wire.Append(nil, geo.Earth, reportOf(outside))
	check(t, err)
	_, err = other.js.Publish(t.Context(), other.writeSubject(strconv.Itoa(partitionOf(outside))), data)
	check(t, err)
	wantCount(small, len(names)+2)

	for i, name := range names {
		op := []backend.Op{backend.Remove, backend.Forget, backend.Erase}[i%3]
		check(t, small.Apply(t.Context(), backend.Change{Op: op, ID: name, Time: epoch, To: epoch}))
	}
	wantCount(small, 2)
	check(t, small.Ready(t.Context()))
	wantCount(other, 2) // by now it has heard
	check(t, ingest(t.Context(), other, reportOf(names[0])))
	wantCount(other, 3)
}

// A notice is a stored message of which only the body is read.
type notice struct {
	jetstream.Msg
	body string
}

func (n notice) Data() []byte { return []byte(n.body) }

func TestAShardIsFullWhileAnyReplicaKeepsSayingSo(t *testing.T) {
	var full fullNodes
	for _, step := range []struct {
		body string
		age  time.Duration
		want bool
	}{
		{"1/2 dead full", fullFor + time.Second, false},
		{"1/2 own full", 0, false},
		{"2/2 c full", 0, false},
		{"1/2 a full", 0, true},
		{"1/2 b full", 0, true},
		{"1/2 a free", 0, true},
		{"1/2 b free", 0, false},
	} {
		check(t, full.note(message{Msg: notice{body: step.body}, stored: time.Now().Add(-step.age)}, "own"))
		if got := full.has(Shard{1, 2}); got != step.want {
			t.Errorf("after %q the shard is full: %v", step.body, got)
		}
	}
	if len(full.nodes) != 1 {
		t.Errorf("the nodes %v are kept", full.nodes)
	}
}
