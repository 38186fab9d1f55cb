package server

import (
	"errors"
	"io"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
)

const (
	// soon is a limit that a test waits for, and never one that it must beat.
	soon  = 200 * time.Millisecond
	never = time.Hour

	// unfinished is the start of a body that has more to come.
	unfinished = "POST /v1/reports HTTP/1.1\r\nHost: localhost\r\nContent-Length: 1000\r\n\r\nid,time,lon,lat\n"
)

func TestBodiesAreLimited(t *testing.T) {
	r := start(t, Config{Limits: Limits{Body: 1000, Document: int64(len(square))}})
	long := buses + strings.Repeat("7,2024-05-01T12:00:00Z,10,50\n", 100)
	unannounced := func(text string) io.Reader { return io.MultiReader(strings.NewReader(text)) }
	r.want("POST /v1/reports", long, 413, "1.0 kB")
	r.wantBody("/v1/within", "[]")
	r.check(r.send(r.request("POST /v1/reports", unannounced(long))), 413, "in parts")
	r.check(r.send(r.request("POST /v1/reports", unannounced(strings.Repeat(batchAt(1), 26)))), 413, `"accepted":25`)
	r.want("POST /v1/reports", strings.Repeat(batchAt(1), 25), 200, "")
	r.want("POST /v1/reports", gzipped(long), 413, "unpacked")

	r.want("POST /v1/within", square, 200, "")
	for _, line := range []string{"POST /v1/within", "POST /v1/fences?name=a", "POST /v1/notes?id=1&point=0,0"} {
		r.want(line, square+" ", 413, "limit")
		r.check(r.send(r.request(line, unannounced(square+" "))), 413, "limit")
	}
}

func TestHeadersAreLimited(t *testing.T) {
	r := start(t, Config{})
	if got := r.do("GET /v1/within?id="+strings.Repeat("x", maxHeaderBytes+8192), ""); got.status != 431 {
		t.Errorf("got %d, %v", got.status, got.err)
	}
}

func TestAnswersAreLimited(t *testing.T) {
	r := listen(t, Config{}, engine.Options{})
	r.local.MaxRows = 2
	r.ready().want("POST /v1/reports", buses, 200, "")
	r.want("GET /v1/within?to=now", "", 200, "bus-1")
	r.want("GET /v1/within?to=now&all", "", 422, "more than 2 rows")
	r.want("POST /v1/reports", batchAt(1), 200, "")
	r.want("GET /v1/map?box=0,0,90,90&columns=1&rows=1", "", 200, `"density":[3]`)
}

func TestMemoryIsLimited(t *testing.T) {
	r := listen(t, Config{}, engine.Options{MemoryLimit: 1}).ready()
	r.eventually("reports are refused", func() bool { return r.do("POST /v1/reports", buses).status != 200 })
	r.want("POST /v1/reports", buses, 507, "memory limit")
	r.want("GET /v1/within", "", 200, "")
}

func TestAServerIsReadyOnlyWhileItTakesWrites(t *testing.T) {
	r := listen(t, Config{}, engine.Options{NoHistory: true, MemoryLimit: 16 << 20}).ready()
	r.want("GET /readyz", "", 200, "ok")
	var next geo.ID
	r.eventually("the server is full and not ready", func() bool {
		reports := make([]geo.Report, 5000)
		for i := range reports {
			reports[i] = geo.Report{ID: next, Point: geo.Point{X: float64(next%1000) / 100, Y: float64(next/1000) / 100}}
			next++
		}
		return r.local.Engine.UpdateBatch(reports) != nil && r.do("GET /readyz", "").status == 503
	})
	r.want("GET /readyz", "", 503, "memory limit")
	for id := range next {
		if err := r.local.Engine.Remove(id, 1); err != nil {
			t.Fatal(err)
		}
	}
	r.eventually("it is ready again with no write to prompt it", func() bool { return r.do("GET /readyz", "").status == 200 })
	r.want("POST /v1/reports", buses, 200, `"accepted":3`)
}

func TestAReadOnlyServerIsReady(t *testing.T) {
	dir := t.TempDir()
	if err := must(engine.Open(engine.Options{Dir: dir})).Close(); err != nil {
		t.Fatal(err)
	}
	listen(t, Config{}, engine.Options{Dir: dir, ReadOnly: true}).ready().want("GET /readyz", "", 200, "ok")
}

func TestAQueryBeyondTheLimitWaitsAndIsThenRefused(t *testing.T) {
	r := start(t, Config{Limits: Limits{Queries: 1, Wait: soon}})
	begun, _, release := r.hold()
	first := r.askInBackground()
	receive(r, begun, "the query begins")
	if got := r.want("GET /v1/within", "", 429, "1 queries"); got.header.Get("Retry-After") == "" {
		t.Error("there is no Retry-After")
	}
	r.want("POST /v1/reports", buses, 200, "")
	r.want("GET /readyz", "", 200, "")
	close(release)
	r.check(<-first, 200, "")
	r.eventually("the slot is free", func() bool { return r.do("GET /v1/within", "").status == 200 })
}

func TestOnlySoManyWait(t *testing.T) {
	r := start(t, Config{Limits: Limits{Queries: 1, Waiting: 1, Wait: never}})
	begun, _, release := r.hold()
	first := r.askInBackground()
	receive(r, begun, "the query begins")
	second := r.askInBackground()
	r.eventually("the second waits", func() bool { return r.server.gates[query].waiting.Load() == 1 })
	r.want("GET /v1/within", "", 429, "")
	close(release)
	r.check(<-first, 200, "")
	r.check(<-second, 200, "")
}

func TestWritesAndStreamsAreLimited(t *testing.T) {
	r := start(t, Config{Limits: Limits{Writes: 1, Streams: 1, Wait: time.Millisecond}})
	conn, f := r.dial(unfinished), r.follow("")
	r.eventually("the write runs", func() bool { return len(r.server.gates[upload].slots) == 1 })
	r.want("POST /v1/remove?id=1", "", 429, "1 writes")
	r.want("GET /v1/events", "", 429, "1 streams")
	r.want("GET /metrics", "", 200, `mmgrid_http_running{class="streams"} 1`)
	conn.Close()
	f.close()
	r.eventually("the slots are free", func() bool { return len(r.server.gates[upload].slots)+len(r.server.gates[stream].slots) == 0 })
}

func TestConnectionsAreLimited(t *testing.T) {
	const ask = "GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n"
	r := start(t, Config{Limits: Limits{Connections: 1}})
	first := r.dial(ask)
	r.check(replyOn(first), 200, "ok")
	second := r.dial(ask)
	_ = second.SetReadDeadline(time.Now().Add(soon))
	if got := replyOn(second); !errors.Is(got.err, os.ErrDeadlineExceeded) {
		t.Fatalf("the second connection got %d, %v", got.status, got.err)
	}
	first.Close()
	_ = second.SetReadDeadline(time.Now().Add(waitLimit))
	r.check(replyOn(second), 200, "ok")
}

func TestTimeIsLimited(t *testing.T) {
	r := start(t, Config{Limits: Limits{Timeout: soon, UploadTimeout: soon, Stall: never}})
	r.hold()
	r.want("GET /v1/within", "", 503, "(--timeout); ask about")
	r.check(replyOn(r.dial(unfinished)), 408, "time limit")
}

func TestAClientThatStallsIsCutOff(t *testing.T) {
	const stall = time.Second // which the requests do have to beat
	r := start(t, Config{Limits: Limits{Stall: stall, Timeout: never}})
	ended, quiet := r.endless(0, nil), r.follow("")
	header, body := r.dial("GET /healthz HT"), r.dial(unfinished)
	r.dial("GET /v1/within HTTP/1.1\r\nHost: localhost\r\n\r\n")
	if _, err := io.ReadAll(header); err != nil {
		t.Error(err)
	}
	r.check(replyOn(body), 408, "no more of the body")
	receive(r, ended, "the query ends")

	// Waiting for the server is not stalling.
	r.want("POST /v1/fences?name=west&box=1,-1,3,1", "", 204, "")
	r.move(1, 2)
	quiet.next("")
	quiet.nextEvent("enter", "west", 1, 2)
}

func TestAQueryMayTakeLongerThanAClientMayStall(t *testing.T) {
	const stall = time.Second // which the request does have to beat
	r := start(t, Config{Limits: Limits{Stall: stall, Timeout: never}})
	begun, ended, release := r.hold()
	running := r.askInBackground()
	receive(r, begun, "the query begins")
	select {
	case <-ended:
		t.Error("the query was stopped")
	case <-time.After(stall + soon):
	}
	close(release)
	r.check(<-running, 200, "[]")
}

func TestStoppingLetsRequestsFinishAndEndsStreams(t *testing.T) {
	r := start(t, Config{Limits: Limits{Drain: never}})
	begun, _, release := r.hold()
	running, f := r.askInBackground(), r.follow("")
	f.next("")
	receive(r, begun, "the query begins")
	go r.stop()
	if f.lines.Scan() || f.lines.Err() != nil {
		t.Errorf("the stream did not end cleanly: %v", f.lines.Err())
	}
	close(release)
	r.check(<-running, 200, "[]")
}

func TestStoppingCutsOffWhatOutlastsTheDrain(t *testing.T) {
	r := start(t, Config{Limits: Limits{Drain: time.Millisecond, Timeout: never}})
	begun, ended, _ := r.hold()
	running := r.askInBackground()
	receive(r, begun, "the query begins")
	r.stop()
	if len(ended) == 0 {
		t.Error("Serve returned while the backend was in use")
	}
	if got := <-running; got.err == nil {
		t.Errorf("got %d %s", got.status, got.body)
	}
}

func TestMetricsCountWithoutTheClientsWords(t *testing.T) {
	r := start(t, Config{})
	r.want("POST /v1/reports", batchAt(1, 2, 91), 200, "")
	r.want("BREW /teapot", "", 404, "")
	r.eventually("the metrics are there", func() bool {
		text := r.metrics()
		for _, want := range []string{
			"mmgrid_reports_accepted_total 2\n", "mmgrid_reports_rejected_total 1\n", "mmgrid_objects 2\n",
			`mmgrid_http_requests_total{method="other",route="other",status="404"} 1`,
			`mmgrid_http_request_seconds_count{method="POST",route="/v1/reports"} 1`,
		} {
			if !strings.Contains(text, want) {
				return false
			}
		}
		return true
	})
}
