package server

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"iter"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/internal/api/backend"
	"github.com/mmgrid/mmgrid/internal/api/request"
	"github.com/mmgrid/mmgrid/internal/oracle/await"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	// waitLimit is how long a test waits for what has to happen.
	waitLimit = time.Minute

	writeToken = "a-token-that-writes"
	readToken  = "a-token-that-only-reads"

	buses = `id,time,lon,lat
bus-1,2024-05-01T12:00:00Z,10,50
bus-1,2024-05-01T12:01:00Z,10.01,50
7,2024-05-01T12:00:00Z,10.0101,50
`
	square = `{"type":"Polygon","coordinates":[[[10.005,49],[11,49],[11,51],[10.005,51],[10.005,49]]]}`
)

// A rig is a server on a port of its own, and a client of it.
type rig struct {
	*testing.T
	server *Server
	local  *backend.Local
	url    string
	client *http.Client
	// stop ends the server, and returns when Serve has.
	stop func()
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// listen starts a server that has no backend yet.
func listen(t *testing.T, config Config, options engine.Options) *rig {
	t.Helper()
	e := must(engine.Open(options))
	listener := must(net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)}))
	r := &rig{
		T: t, server: must(New(config)), local: must(backend.NewLocal(e, DefaultMaxRows)),
		url: "http://" + listener.Addr().String(), client: &http.Client{Transport: new(http.Transport), Timeout: waitLimit},
	}
	ctx, cancel := context.WithCancel(context.Background())
	served := make(chan error, 1)
	go func() { served <- r.server.Serve(ctx, listener) }()
	r.stop = sync.OnceFunc(func() {
		r.client.CloseIdleConnections()
		cancel()
		select {
		case err := <-served:
			if err != nil {
				t.Error(err)
			}
		case <-time.After(waitLimit):
			t.Error("the server did not stop")
		}
	})
	t.Cleanup(func() {
		r.stop()
		if err := e.Close(); err != nil {
			t.Error(err)
		}
	})
	return r
}

func start(t *testing.T, config Config) *rig { return listen(t, config, engine.Options{}).ready() }

func (r *rig) ready() *rig {
	r.server.SetBackend(r.local)
	return r
}

// request makes a request of a line such as "GET /healthz". Headers come in pairs.
func (r *rig) request(line string, body io.Reader, headers ...string) *http.Request {
	method, target, _ := strings.Cut(line, " ")
	req := must(http.NewRequestWithContext(r.Context(), method, r.url+target, body))
	for i := 0; i < len(headers); i += 2 {
		req.Header.Set(headers[i], headers[i+1])
	}
	req.Host = req.Header.Get("Host")
	return req
}

// A reply is an answer read to its end, or to the error that broke it off.
type reply struct {
	status int
	header http.Header
	body   string
	err    error
}

func (r *rig) send(req *http.Request) reply {
	response, err := r.client.Do(req)
	if err != nil {
		return reply{err: err}
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	return reply{response.StatusCode, response.Header, string(body), err}
}

func (r *rig) do(line, body string, headers ...string) reply {
	return r.send(r.request(line, strings.NewReader(body), headers...))
}

// check wants a status and a text in the body, and of an error also its JSON.
func (r *rig) check(got reply, status int, text string) reply {
	r.Helper()
	if got.err != nil || got.status != status || !strings.Contains(got.body, text) {
		r.Fatalf("got %d %.500s (%v), want %d with %q", got.status, got.body, got.err, status, text)
	}
	if status >= http.StatusBadRequest {
		if e := decode[Error](got); e.Status != status || e.Message == "" || got.header.Get("Content-Type") != "application/json" {
			r.Fatalf("the error is not the JSON of one: %s", got.body)
		}
	}
	return got
}

func (r *rig) want(line, body string, status int, text string, headers ...string) reply {
	r.Helper()
	return r.check(r.do(line, body, headers...), status, text)
}

// wantBody wants the whole answer to a GET.
func (r *rig) wantBody(target, body string) {
	r.Helper()
	if got := r.want("GET "+target, "", 200, "").body; strings.TrimSpace(got) != strings.TrimSpace(body) {
		r.Fatalf("%s gave\n%s\nwant\n%s", target, got, body)
	}
}

func decode[T any](got reply) (value T) {
	if err := json.Unmarshal([]byte(got.body), &value); err != nil {
		panic(fmt.Sprintf("%v in %.500s", err, got.body))
	}
	return value
}

// dial opens a connection to the server and sends it some text.
func (r *rig) dial(text string) net.Conn {
	conn := must(net.Dial("tcp", strings.TrimPrefix(r.url, "http://")))
	r.Cleanup(func() { conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(waitLimit))
	must(io.WriteString(conn, text))
	return conn
}

func replyOn(conn net.Conn) reply {
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		return reply{err: err}
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	return reply{response.StatusCode, response.Header, string(body), err}
}

func (r *rig) eventually(what string, holds func() bool) {
	r.Helper()
	await.Until(r.T, what, holds)
}

// receive is <-c, but fails if that does not come.
func receive[T any](r *rig, c <-chan T, what string) (value T) {
	r.Helper()
	select {
	case value = <-c:
	case <-time.After(waitLimit):
		r.Fatalf("it never happened that %s", what)
	}
	return value
}

// scripted is a backend whose answers are made by a test.
type scripted struct {
	*backend.Local
	script func(ctx context.Context, yield func(request.Row, error) bool)
}

func (s scripted) Answer(ctx context.Context, _ *request.Request) iter.Seq2[request.Row, error] {
	return func(yield func(request.Row, error) bool) { s.script(ctx, yield) }
}

// hold makes every query wait until release is closed or it is given up.
func (r *rig) hold() (begun, ended <-chan struct{}, release chan struct{}) {
	begins, ends, release := make(chan struct{}, 10), make(chan struct{}, 10), make(chan struct{})
	r.server.SetBackend(scripted{r.local, func(ctx context.Context, yield func(request.Row, error) bool) {
		begins <- struct{}{}
		select {
		case <-release:
		case <-ctx.Done():
			time.Sleep(soon / 4) // a backend takes a moment to let go
			yield(request.Row{}, ctx.Err())
		}
		ends <- struct{}{}
	}})
	return begins, ends, release
}

func (r *rig) askInBackground() <-chan reply {
	done := make(chan reply, 1)
	go func() { done <- r.do("GET /v1/within", "") }()
	return done
}
