package cluster

import (
	"context"
	"errors"
	"fmt"
	"net"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	natsd "github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/api/cluster/natstest"
	"github.com/mmgrid/mmgrid/internal/api/wire"
	"github.com/mmgrid/mmgrid/internal/catalog/tags"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
	"github.com/mmgrid/mmgrid/internal/storage/vfs/crashfs"
	"github.com/mmgrid/mmgrid/internal/tuning"
)

// wantRounds checks that each object has its report of each round, and the event of
// each but the first at the fence east, once.
func wantRounds(t *testing.T, m member, cursor string, rounds, objects int) {
	t.Helper()
	wantTotal(t, m, rounds*objects)
	one := oneEngine(t, engine.Options{})
	ownCursor := cursorNow(t, one)
	check(t, one.SetFences(bounded(t), east))
	for i := range rounds {
		check(t, ingest(t.Context(), one, round(i, objects)))
	}
	every := parse(t, "within?all&from=2020-01-01")
	want, err := answer(t.Context(), one, every)
	if check(t, err); len(want) != rounds*objects || outcome(answer(t.Context(), m, every)) != outcome(want, nil) {
		t.Error("the reports are not those that were sent")
	}
	if got, want := eventsSince(t, m, cursor), eventsSince(t, one, ownCursor); !reflect.DeepEqual(got, want) {
		t.Errorf("the events are not one engine's; of object 0 they are\n%v, want\n%v", got["0 east"], want["0 east"])
	}
}

func TestStoppingTheLeaderOfThreeServersLosesAndDoublesNothing(t *testing.T) {
	t.Parallel()
	const objects, roundsEach = 100, 10
	servers, urls := natstest.StartCluster(t, 3)
	nodes := joinAll(t, Config{URL: urls, Replicas: 3}, 2)
	cursor := cursorNow(t, nodes[0])
	check(t, nodes[0].SetFences(bounded(t), east))

	var rounds atomic.Int64
	ctx, stop := context.WithCancel(t.Context())
	var writer sync.WaitGroup
	defer writer.Wait()
	defer stop()
	writer.Go(func() {
		for i := 0; ctx.Err() == nil; i = int(rounds.Add(1)) {
			if err := ingest(context.WithoutCancel(ctx), nodes[i%2], round(i, objects)); err != nil {
				t.Error(err)
				stop()
			}
		}
	})
	moreRounds := func() {
		want := rounds.Load() + roundsEach
		eventually(t, "writes go on", func() bool { return rounds.Load() >= want || ctx.Err() != nil })
	}
	moreRounds()
	eventually(t, "the stream has a leader", func() bool {
		i := slices.IndexFunc(servers, func(s natstest.Server) bool {
			return s.JetStreamIsStreamLeader(natsd.DEFAULT_GLOBAL_ACCOUNT, DefaultName)
		})
		if i >= 0 {
			servers[i].Stop()
		}
		return i >= 0
	})
	moreRounds()
	stop()
	writer.Wait()
	wantRounds(t, nodes[1], cursor, int(rounds.Load()), objects)
}

func TestANodeOutlastsARestartOfNATS(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	bus := natstest.Start(t, func(o *natsd.Options) { o.StoreDir = dir })
	address, _ := bus.Addr().(*net.TCPAddr)
	n := join(t, Config{URL: bus.ClientURL(), Shard: Shard{1, 1}})
	cursor := cursorNow(t, n)
	check(t, n.SetFences(bounded(t), east))
	check(t, ingest(t.Context(), n, round(0, 50), round(1, 50)))
	bus.Stop()
	eventually(t, "the node is not ready", func() bool { return n.Ready(t.Context()) != nil })
	natstest.Start(t, func(o *natsd.Options) { o.StoreDir, o.Port = dir, address.Port })
	check(t, ingest(t.Context(), n, round(2, 50)))
	wantRounds(t, n, cursor, 3, 50)
	check(t, n.Ready(t.Context()))
}

func TestANodeOutlastsAFullDiskAndAPowerCut(t *testing.T) {
	t.Parallel()
	disk := crashfs.New()
	config := Config{URL: natstest.Start(t).ClientURL(), Shard: Shard{1, 1}, Engine: engine.Options{Dir: "store"}}
	tuning.Of(&config.Engine).FS = disk
	n := join(t, config)
	cursor := cursorNow(t, n)
	check(t, n.SetFences(bounded(t), east))
	disk.Intercept(func(crashfs.Op) error { return syscall.ENOSPC })
	check(t, n.engine.Advance("something to write", 1, func() error { return nil }))
	wantError(t, n.engine.Sync(), syscall.ENOSPC.Error())
	check(t, ingest(t.Context(), n, round(0, 50), round(1, 50)))
	eventually(t, "the node stalls", func() bool { return errors.Is(n.progress.stallCause(), syscall.ENOSPC) })
	wantError(t, n.Ready(t.Context()), syscall.ENOSPC.Error())
	disk.Intercept(func(crashfs.Op) error { return nil })
	wantTotal(t, n, 100)

	check(t, ingest(t.Context(), n, round(2, 50)))
	wantTotal(t, n, 150)
	tuning.Of(&config.Engine).FS = disk.Crash(seeded.Rand(1, 2))
	check(t, n.leave())
	wantRounds(t, join(t, config), cursor, 3, 50)
}

func TestAWriteThatIsSentAgainIsStoredOnce(t *testing.T) {
	t.Parallel()
	n := join(t, Config{URL: natstest.Start(t).ClientURL(), Shard: Shard{1, 1}})
	data, err := wire.Append(nil, geo.Earth, round(0, 1))
	check(t, err)
	m := n.newWrite(strconv.Itoa(partitionOf("0")), reportsKind, data)
	for range 2 {
		_, err = n.publish(t.Context(), m)
		check(t, err)
	}
	wantTotal(t, n, 1)
}

func TestANodeBeyondTheStreamsReachStartsFromABackup(t *testing.T) {
	t.Parallel()
	config := Config{URL: natstest.Start(t).ClientURL(), Shard: Shard{1, 1}}
	n := join(t, config)
	cursor := cursorNow(t, n)
	check(t, n.SetFences(bounded(t), east))
	old, recent := filepath.Join(t.TempDir(), "old"), filepath.Join(t.TempDir(), "recent")
	for i, dir := range []string{old, recent} {
		check(t, ingest(t.Context(), n, round(i, 50)))
		wantTotal(t, n, 50*(i+1))
		check(t, n.engine.Backup(dir))
	}
	backup, err := engine.Open(engine.Options{Dir: recent, ReadOnly: true})
	check(t, err)
	check(t, n.writes.Purge(t.Context(), jetstream.WithPurgeSequence(backup.Position(positionKey)+1)))
	check(t, backup.Close())
	check(t, ingest(t.Context(), n, round(2, 50)))
	check(t, n.leave())

	for _, config.Engine.Dir = range []string{"", old} {
		_, err := tryJoin(t, config)
		wantError(t, err, "no longer reaches back")
	}
	config.Engine.Dir = recent
	wantRounds(t, join(t, config), cursor, 3, 50)
}

func TestARunningNodeStopsRatherThanPassOverAWrite(t *testing.T) {
	t.Parallel()
	n := join(t, Config{URL: natstest.Start(t).ClientURL(), Shard: Shard{1, 1}})
	// So much waits behind the held follower that the server stops delivering.
	release := hold(t, n)
	defer release()
	var last uint64
	for range 5 {
		barriers := make([]*nats.Msg, tailAhead)
		for i := range barriers {
			barriers[i] = n.newWrite(everyShard, barrierKind, make([]byte, 16<<10))
		}
		var err error
		last, err = n.publish(t.Context(), barriers...)
		check(t, err)
	}
	check(t, n.writes.Purge(t.Context(), jetstream.WithPurgeSequence(last)))
	release()
	eventually(t, "the node stops or goes on", func() bool { return n.life.Err() != nil || n.engine.Position(positionKey) >= last })
	if n.engine.Position(positionKey) >= last {
		t.Error("the position has passed the gap")
	}
	wantError(t, n.leave(), "no longer reaches back")
}

func TestNodesAndStoresThatDoNotFitAreRefused(t *testing.T) {
	t.Parallel()
	url, used, outside := natstest.Start(t).ClientURL(), t.TempDir(), t.TempDir()
	check(t, join(t, Config{URL: url, Shard: Shard{1, 2}, Engine: engine.Options{Dir: used}}).leave())
	e, err := engine.Open(engine.Options{Dir: outside})
	check(t, err)
	check(t, e.Update(geo.Report{ID: 1}))
	check(t, e.Close())
	noJetStream := natstest.Start(t, func(o *natsd.Options) { o.JetStream = false }).ClientURL()
	first := Shard{1, 2}
	for want, config := range map[string]Config{
		"shard count is 2 and this node's is 3": {URL: url, Shard: Shard{1, 3}},
		"space is Earth and this node's is":     {URL: url, Shard: first, Engine: engine.Options{Space: geo.Plane(geo.Box{Max: geo.Point{X: 1, Y: 1}})}},
		"differ in --no-history":                {URL: url, Shard: first, Engine: engine.Options{NoHistory: true}},
		"holds shard 1/2, not 2/2":              {URL: url, Shard: Shard{2, 2}, Engine: engine.Options{Dir: used}},
		"followed another stream":               {URL: url, Shard: first, Engine: engine.Options{Dir: used}, Name: "other"},
		"data from outside":                     {URL: url, Shard: first, Engine: engine.Options{Dir: outside}},
		"not one that this version":             {URL: url, Shard: first, Name: DefaultName + "-events"},
		"replicas > 1":                          {URL: url, Shard: first, Name: "triple", Replicas: 3},
		"has no JetStream":                      {URL: noJetStream, Shard: first},
	} {
		_, err := tryJoin(t, config)
		wantError(t, err, want)
	}
}

func TestAStoreThatIsAheadOfTheStreamIsRefused(t *testing.T) {
	t.Parallel()
	config := Config{URL: natstest.Start(t).ClientURL(), Shard: Shard{1, 1}, Engine: engine.Options{Dir: t.TempDir()}}
	check(t, join(t, config).leave())
	e, err := engine.Open(config.Engine)
	check(t, err)
	check(t, e.Advance(positionKey, 1000, func() error { return nil }))
	check(t, e.Close())
	_, err = tryJoin(t, config)
	wantError(t, err, "has lost its end")
}

func TestReshardingKeepsReportsAndRepeatsNoEvent(t *testing.T) {
	t.Parallel()
	config := Config{URL: natstest.Start(t).ClientURL()}
	nodes := joinAll(t, config, 2)
	cursor := cursorNow(t, nodes[0])
	check(t, nodes[0].SetFences(bounded(t), east))
	check(t, ingest(t.Context(), nodes[0], round(0, 50), round(1, 50)))
	wantTotal(t, nodes[0], 100)
	for _, n := range nodes {
		check(t, n.leave())
	}
	config.Reshard = true
	nodes = joinAll(t, config, 3)
	check(t, ingest(t.Context(), nodes[2], round(2, 50)))
	wantRounds(t, nodes[0], cursor, 3, 50)
}

func TestThePartitionsAreThoseOfTheManual(t *testing.T) {
	for name, want := range map[string]int{"7": 2, "bus-12": 20, "Zürich": 21, "007": 7} {
		if got := partitionOf(name); got != want {
			t.Errorf("%s is in partition %d, want %d", name, got, want)
		}
	}
}

func TestOtherProgramsPublishAndTheirMistakesArePassedOver(t *testing.T) {
	t.Parallel()
	n := joinAll(t, Config{URL: natstest.Start(t).ClientURL()}, 2)[0]
	own := partitionOf("bus-12")
	send := func(token string, k kind, data []byte) {
		_, err := n.js.PublishMsg(t.Context(), &nats.Msg{Subject: n.writeSubject(token), Data: data, Header: nats.Header{kindHeader: {string(k)}}})
		check(t, err)
	}
	report := func(at geo.Time, y float64) []byte {
		data, err := wire.Append(nil, geo.Earth, &write.Batch{Reports: []geo.Report{{Time: at, Point: geo.Point{Y: y}}}, Names: []string{"bus-12"}})
		check(t, err)
		return data
	}
	for _, k := range []kind{reportsKind, changeKind, setFencesKind, "unknown"} {
		send(strconv.Itoa(own), k, []byte("MMG\x01 and rubbish"))
	}
	send(everyShard, reportsKind, report(epoch, 1))
	send(strconv.Itoa((own+1)%Partitions), reportsKind, report(epoch, 2))
	send(strconv.Itoa(own), reportsKind, slices.Concat(report(epoch, 91), report(geo.TimeOf(time.Now().Add(2*time.Hour)), 3), report(epoch, 4)))
	rows, err := answer(t.Context(), n, parse(t, "within?all&from=2020-01-01"))
	if err != nil || len(rows) != 1 || rows[0].Point.Y != 4 {
		t.Errorf("got %+v and %v", rows, err)
	}
}

func TestAnObjectWithTooManyTagsCostsNoOtherItsOwn(t *testing.T) {
	t.Parallel()
	n := join(t, Config{URL: natstest.Start(t).ClientURL(), Shard: Shard{1, 1}})
	words := make([]string, tags.MaxPerObject)
	for i := range words {
		words[i] = fmt.Sprint(i)
	}
	neighbour := geo.ID(1)
	for partitionOf(fmt.Sprint(neighbour)) != partitionOf("0") {
		neighbour++
	}
	check(t, ingest(t.Context(), n, &write.Batch{Reports: []geo.Report{{}, {}, {ID: neighbour}}, Tags: [][]string{words, {"more"}, {"red"}}}))
	if got, err := n.Tags(bounded(t), fmt.Sprint(neighbour)); err != nil || !slices.Equal(got, []string{"red"}) {
		t.Errorf("got %q and %v", got, err)
	}
}

func TestACursorResumesOnAnyNodeOrGivesAGap(t *testing.T) {
	t.Parallel()
	nodes := joinAll(t, Config{URL: natstest.Start(t).ClientURL()}, 2)
	start := cursorNow(t, nodes[0])
	check(t, nodes[0].SetFences(bounded(t), east))
	check(t, ingest(t.Context(), nodes[0], round(1, 200)))
	take := func(m member, after string, count int) (events []backend.Event) {
		for e, err := range m.Events(bounded(t), after) {
			check(t, err)
			if events = append(events, e); len(events) == count {
				return events
			}
		}
		t.Fatalf("the events ended after %d of %d", len(events), count)
		return nil
	}
	all := take(nodes[0], start, 201)
	for _, seen := range []int{1, 77, 199} {
		if got := take(nodes[1], all[seen].Cursor, 201-seen); got[0].Kind != backend.Mark || !slices.Equal(got[1:], all[seen+1:]) {
			t.Errorf("after %d events come %v", seen, got)
		}
	}
	check(t, nodes[0].events.Purge(t.Context()))
	for _, after := range []string{start, "rubbish"} {
		if got := take(nodes[1], after, 1); got[0].Kind != backend.Gap {
			t.Errorf("after %q comes %v", after, got)
		}
	}
}
