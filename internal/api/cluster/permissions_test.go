package cluster

import (
	"context"
	"errors"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/internal/api/backend"
	"github.com/mmgrid/mmgrid/internal/api/cluster/natstest"
)

// startRestricted returns a server whose user has the permissions of the manual.
func startRestricted(t *testing.T) natstest.Server {
	t.Helper()
	manual, err := os.ReadFile("../../../docs/cluster.md")
	check(t, err)
	permissions := regexp.MustCompile(`(?ms)^permissions: \{$.*?^\}$`).Find(manual)
	if permissions == nil {
		t.Fatal("the manual lists no permissions")
	}
	return natstest.Start(t, natstest.Config(t, "no_auth_user: fleet\nauthorization { users: [{user: fleet, password: p\n"+string(permissions)+"\n}] }"))
}

// deny takes a subject from those that the user may "publish" or "subscribe" to.
func deny(t *testing.T, bus natstest.Server, verb, subject string) {
	t.Helper()
	bus.Reconfigure(t, verb+": { allow:", verb+`: { deny: "`+subject+`", allow:`)
}

func TestThePermissionsOfTheManualAreEnough(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	defer cancel()
	forbidDenials := func(o *nats.Options) error {
		o.AsyncErrorCB = func(_ *nats.Conn, _ *nats.Subscription, err error) {
			if errors.Is(err, nats.ErrPermissionViolation) {
				t.Error(err)
				cancel()
			}
		}
		return nil
	}
	config := Config{URL: startRestricted(t).ClientURL(), Security: []nats.Option{forbidDenials}, MaxAge: time.Hour}
	nodes := joinAll(t, config, 2)
	config.Shard = Shard{1, 2}
	nodes = append(nodes, join(t, config)) // a replica, which must look up what events are out
	n := nodes[0]
	sendLargeThings(t, nodes)
	for _, c := range []backend.Change{
		{Op: backend.Tag, ID: "1", Tags: []string{"red"}},
		{Op: backend.Untag, ID: "1", Tags: []string{"red"}},
		{Op: backend.Note, ID: "1", Time: epoch, Text: "late"},
		{Op: backend.Remove, ID: "2", Time: epoch},
		{Op: backend.Forget, ID: "3"},
	} {
		check(t, n.Apply(ctx, c))
	}
	_, err := n.DropFence(ctx, "disc")
	check(t, errors.Join(err, n.Compact(ctx)))
	_, err = n.Fences(ctx)
	check(t, err)
	for _, query := range []string{"info", "pairs?distance=1", "nearest?point=0,0"} {
		_, err := answer(ctx, n, parse(t, query))
		check(t, err)
	}
	for _, n := range nodes {
		check(t, n.leave())
	}
	config.Shard, config.Reshard = Shard{1, 1}, true
	_, err = answer(ctx, join(t, config), parse(t, "info"))
	check(t, err)
}

func TestADeniedPermissionStopsAStartAndIsNamed(t *testing.T) {
	t.Parallel()
	for _, denied := range []string{
		"publish $JS.API.STREAM.INFO.mmgrid", "publish $JS.API.STREAM.CREATE.mmgrid-events", "publish $JS.API.CONSUMER.CREATE.>",
		"publish $JS.API.CONSUMER.MSG.NEXT.>", "subscribe _INBOX.>", "subscribe mmgrid.find.*",
	} {
		bus := startRestricted(t)
		verb, subject, _ := strings.Cut(denied, " ")
		deny(t, bus, verb, subject)
		n, err := tryJoin(t, Config{URL: bus.ClientURL(), Shard: Shard{1, 1}})
		if err == nil { // the denial may be a moment behind
			eventually(t, "the node has stopped without "+denied, func() bool { return n.life.Err() != nil })
			err = n.leave()
		}
		wantError(t, err, `to "`+strings.TrimRight(subject, "*>"))
		wantError(t, err, "give the NATS user the permissions")
		bus.Stop()
	}
}

func TestARequestThatIsDeniedNamesThePermission(t *testing.T) {
	t.Parallel()
	for subject, request := range map[string]func(context.Context, member) error{
		"mmgrid.write.2":     func(ctx context.Context, n member) error { return ingest(ctx, n, longTrack(7, 1)) },
		"$KV.mmgrid-fences.": func(ctx context.Context, n member) error { return n.SetFences(ctx, []engine.Fence{disc("disc", 3)}) },
		"mmgrid.find.":       func(ctx context.Context, n member) error { return second(n.Tags(ctx, "7")) },
	} {
		t.Run(subject, func(t *testing.T) {
			t.Parallel()
			bus := startRestricted(t)
			n := join(t, Config{URL: bus.ClientURL(), Shard: Shard{1, 1}, Silence: 10 * time.Second})
			if strings.HasSuffix(subject, ".") {
				deny(t, bus, "publish", subject+">")
			} else {
				deny(t, bus, "publish", subject)
			}
			wantError(t, request(t.Context(), n), `Permissions Violation for Publish to "`+subject)
			check(t, n.leave()) // it has gone on running
		})
	}
}

func second[T any](_ T, err error) error { return err }
