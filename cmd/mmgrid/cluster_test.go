//go:build unix

package main

import (
	"bufio"
	"bytes"
	"context"
	"crypto/tls"
	"encoding/pem"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	natsd "github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nkeys"

	"github.com/mmgrid/mmgrid/internal/api/cluster/natstest"
	"github.com/mmgrid/mmgrid/internal/workload"
)

func TestThreeShardsGiveOneEnginesAnswersOnRealTraces(t *testing.T) {
	t.Parallel()
	data, cases := traceCases(t)
	for trace, commands := range cases {
		t.Run(trace, func(t *testing.T) {
			t.Parallel()
			url := natstest.Start(t).ClientURL()
			if len(commands) == 0 {
				t.Fatal("the trace has no commands")
			}
			var nodes []*served
			for _, shard := range []string{"1/3", "2/3", "3/3"} {
				nodes = append(nodes, startServe(t, "--nats", url, "--shard", shard))
			}
			one := startServe(t, filepath.Join(data, trace))
			nodes[0].want(200, "POST /v1/reports", readText(t, filepath.Join(data, trace)))
			for i, args := range commands {
				line, body := overHTTP(t, data, args)
				if got, want := nodes[i%3].want(200, line, body), one.want(200, line, body); got != want {
					t.Errorf("%s gives\n%.500s\nand one engine\n%.500s", line, got, want)
				}
			}
		})
	}
}

func TestKilledNodesAndTheirReplicasLoseAndDoubleNothing(t *testing.T) {
	t.Parallel()
	const objects = 100
	url, dir := natstest.Start(t).ClientURL(), t.TempDir()
	start := func(shard, store string) *served {
		return startServe(t, "--nats", url, "--shard", shard, "--store", filepath.Join(dir, store))
	}
	front, node := start("1/2", "a"), start("2/2", "b")
	front.want(204, "POST /v1/fences?name=east&box=0,-1,2,1", "")
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, front.url+"/v1/events", nil)
	mustNot(t, err)
	events, err := front.client.Do(request)
	mustNot(t, err)
	defer events.Body.Close()

	// Each round takes every object across the fence's edge.
	var rounds atomic.Int64
	var stop atomic.Bool
	var writer sync.WaitGroup
	finish := func() {
		stop.Store(true)
		writer.Wait()
	}
	defer finish()
	writer.Go(func() {
		for n := int64(0); !stop.Load(); n = rounds.Add(1) {
			body := []byte("id,time,lon,lat\n")
			for id := range objects {
				body = fmt.Appendf(body, "%d,%d,%d,0.5\n", id, 1714564800+n, 1-n%2*2)
			}
			if err := front.sender()(body); err != nil {
				t.Error(err)
				stop.Store(true)
			}
			time.Sleep(10 * time.Millisecond)
		}
	})
	moreRounds := func() {
		for want := rounds.Load() + 5; rounds.Load() < want && !stop.Load(); time.Sleep(time.Millisecond) {
			if ctx.Err() != nil {
				t.Fatalf("the writer is stuck in round %d", rounds.Load())
			}
		}
	}
	// kill leaves the store with some of the stream, and short of what the node has published.
	kill := func(s *served) {
		moreRounds()
		s.want(204, "POST /v1/compact", "")
		moreRounds()
		s.stop(syscall.SIGKILL)
		moreRounds()
	}
	kill(node)
	if got := front.want(503, "GET /v1/within", ""); !strings.Contains(got, "shard 2/2 is missing") {
		t.Errorf("without the shard, the answer is %s", got)
	}
	node = start("2/2", "b")
	mustNot(t, exec.Command("mmgrid", "backup", filepath.Join(dir, "b"), filepath.Join(dir, "copy")).Run())
	replica := start("2/2", "copy")
	kill(node)
	finish()

	want := int(rounds.Load()) * objects
	wantAll := func(s *served) {
		// The total counts a report twice if it was applied twice, and the query does not.
		if got := s.want(200, "GET /v1/info", "") + s.want(200, "GET /v1/within?count&all&from=2020-01-01", ""); !strings.Contains(got, fmt.Sprintf(`"reports":%d,`, want)) ||
			!strings.Contains(got, fmt.Sprintf(`"count":%d}`, want)) {
			t.Errorf("%d reports were acknowledged, and there are %s", want, got)
		}
	}
	wantAll(front)
	replica.stop(syscall.SIGKILL)
	wantAll(start("2/2", "b"))

	front.want(200, "POST /v1/reports", "id,time,lon,lat\nlast,1714564800,1,0.5\n")
	seen, lines := make(map[string]bool), bufio.NewScanner(events.Body)
	for lines.Scan() && !strings.Contains(lines.Text(), `"last"`) {
		if event, ok := strings.CutPrefix(lines.Text(), "data: "); seen[event] {
			t.Fatalf("this came twice: %s", event)
		} else if ok {
			seen[event] = true
		}
	}
	if len(seen) != want || !strings.Contains(lines.Text(), `"last"`) {
		t.Errorf("there are %d events, want %d; they end with %q and %v", len(seen), want, lines.Text(), lines.Err())
	}
}

// wantRefusedNode checks that "mmgrid serve" exits with a status and a text, rather than run.
func wantRefusedNode(t *testing.T, env, args []string, status int, text string) {
	t.Helper()
	var log bytes.Buffer
	cmd := serveProcess(t, env, args...)
	cmd.Stderr = &log
	mustNot(t, cmd.Start())
	defer time.AfterFunc(time.Minute, func() { _ = cmd.Process.Kill() }).Stop()
	if err := cmd.Wait(); cmd.ProcessState.ExitCode() != status || !strings.Contains(log.String(), text) {
		t.Errorf("%v: got %v and %s, want status %d and %q", args, err, &log, status, text)
	}
}

// loopbackTLS returns a server's settings, and the file that makes a client trust it.
func loopbackTLS(t *testing.T) (config *tls.Config, ca string) {
	donor := httptest.NewTLSServer(http.NotFoundHandler())
	donor.Close()
	return donor.TLS.Clone(), writeTemp(t, "ca.pem", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: donor.Certificate().Raw}))
}

func TestANodeTakesAPasswordAndTLS(t *testing.T) {
	t.Parallel()
	config, ca := loopbackTLS(t)
	url := natstest.Start(t, func(o *natsd.Options) { o.Username, o.Password, o.TLSConfig = "fleet", "secret", config }).ClientURL()
	args := []string{"--nats", url, "--shard", "1/1", "--nats-ca", ca, "--nats-user", "fleet"}
	startServe(t, append(args, "--nats-password-file", writeTemp(t, "password", []byte("secret\n")))...).want(200, "POST /v1/reports", oneBus)
	wantRefusedNode(t, []string{natsPasswordVariable + "=wrong"}, args, 1, "Authorization")
}

func TestANodeTakesAnNkeyAndTLSFirst(t *testing.T) {
	t.Parallel()
	user, err := nkeys.CreateUser()
	mustNot(t, err)
	public, err := user.PublicKey()
	mustNot(t, err)
	seed, err := user.Seed()
	mustNot(t, err)
	config, ca := loopbackTLS(t)
	url := natstest.Start(t, func(o *natsd.Options) {
		o.Nkeys, o.TLSConfig, o.TLSHandshakeFirst = []*natsd.NkeyUser{{Nkey: public}}, config, true
	}).ClientURL()
	args := func(more ...string) []string {
		return append([]string{"--nats", url, "--shard", "1/1", "--nats-ca", ca}, more...)
	}
	nkey := "--nats-nkey=" + writeTemp(t, "user.nk", append(seed, '\n'))
	startServe(t, args(nkey, "--nats-tls-first")...).want(200, "POST /v1/reports", oneBus)
	wantRefusedNode(t, nil, args(nkey), 1, "give --nats-tls-first")
	wantRefusedNode(t, nil, args("--nats-tls-first"), 1, "Authorization")
	wantRefusedNode(t, nil, args("--nats-nkey", writeTemp(t, "public.nk", []byte(public))), 1, "must hold a user's seed")
	wantRefusedNode(t, nil, args(nkey, "--nats-creds", ca), 2, "not both")
}

func TestANodeRefusesWhatIsUnclearOrDoesNotFit(t *testing.T) {
	t.Parallel()
	url, store := natstest.Start(t).ClientURL(), filepath.Join(t.TempDir(), "store")
	startServe(t, "--nats", url, "--shard", "1/2")
	for _, c := range []struct {
		status     int
		args, want string
	}{
		{2, "--shard 1/2", "needs the URL"},
		{2, "--nats URL", "needs --shard"},
		{2, "--nats URL --shard 3/2", "such as 1/2"},
		{2, "--nats URL --shard 1/2 ships.csv", "takes no SOURCE"},
		{2, "--nats URL --shard 1/2 --nats-name a.b", "letters, digits"},
		{2, "--nats URL --shard 1/2 --nats-max-age 1s", "at least 1m"},
		{1, "--nats URL --shard 1/3", "shard count is 2"},
		{1, "--nats URL --shard 2/2 --plane=0,0,9,9", "space is Earth"},
	} {
		wantRefusedNode(t, nil, append(strings.Fields(strings.Replace(c.args, "URL", url, 1)), "--store", store), c.status, c.want)
		if _, err := os.Stat(store); err == nil {
			t.Errorf("%s: a store was left", c.args)
		}
	}
}

// BenchmarkCluster posts the binary batches of [BenchmarkLoad] to a server with a store,
// and to one node with a store through JetStream, whose files are on the same disk. The
// time runs until a query has seen the last report. The two take turns.
//
//	go test ./cmd/mmgrid -run '^$' -bench Cluster -benchtime 1x
func BenchmarkCluster(b *testing.B) {
	fleet := workload.Must(workload.Germany().With(*loadObjects))
	first, bodies := encodeRounds(fleet, 0, 1, binaryRows), encodeRounds(fleet, 1, *loadRounds, binaryRows)
	reports := *loadObjects * *loadRounds
	rate := func(args ...string) float64 {
		s := startServe(b, append(args, "--store", filepath.Join(b.TempDir(), "store"))...)
		defer s.stop(syscall.SIGKILL)
		drive(b, first, s.sender)
		s.want(200, "GET /v1/info", "")
		start := time.Now()
		drive(b, bodies, s.sender)
		if info := s.want(200, "GET /v1/info", ""); !strings.Contains(info, fmt.Sprintf(`"reports":%d,`, reports+*loadObjects)) {
			b.Fatalf("the server holds %s", info)
		}
		return float64(reports) / time.Since(start).Seconds()
	}
	const turns = 3
	var direct, through float64
	for range turns {
		bus := natstest.Start(b)
		d, t := rate(), rate("--nats", bus.ClientURL(), "--shard", "1/1")
		stored, err := bus.Jsz(nil)
		mustNot(b, err)
		bus.Stop()
		b.Logf("direct %.0f, through JetStream %.0f reports/s; %.1f bytes a report in the stream", d, t, float64(stored.Bytes)/float64(reports+*loadObjects))
		direct, through = direct+d/turns, through+t/turns
	}
	b.ReportMetric(direct, "direct-reports/s")
	b.ReportMetric(through, "jetstream-reports/s")
	b.ReportMetric(through/direct, "x-direct")
}
