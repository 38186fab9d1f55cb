package server

import (
	"context"
	"fmt"
	"iter"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/internal/api/backend"
)

const askForEvents = "GET /v1/events HTTP/1.1\r\nHost: localhost\r\n\r\n"

// flood is a backend that always has another event, and counts those taken.
type flood struct {
	*backend.Local
	taken *atomic.Int64
}

func (f flood) Events(context.Context, string) iter.Seq2[backend.Event, error] {
	return func(yield func(backend.Event, error) bool) {
		for yield(backend.Event{Cursor: "1", Kind: "enter", Fence: "west", ID: strings.Repeat("x", 1000)}, nil) {
			f.taken.Add(1)
		}
	}
}

// stallStream opens a stream that is never read, and returns how many events of
// a kilobyte the server took for it before it came to rest.
func (r *rig) stallStream() int64 {
	taken, before := new(atomic.Int64), int64(0)
	r.server.SetBackend(flood{r.local, taken})
	r.dial(askForEvents)
	r.eventually("the stream stalls", func() bool {
		before = taken.Load()
		time.Sleep(soon)
		return before > eventsAhead && taken.Load() == before
	})
	return before
}

func TestLittleWorkIsSpentOnAStalledStream(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("the bound is that of Linux's socket buffers")
	}
	if taken := start(t, Config{}).stallStream(); taken > 1000 {
		t.Errorf("%d events were encoded for a client that reads none", taken)
	}
}

func TestStreamsTakeTurnsToEncode(t *testing.T) {
	r := start(t, Config{})
	r.want("POST /v1/fences?name=west&box=1,-1,3,1", "", 204, "")
	f := r.follow("")
	f.next("")
	for range cap(r.server.encoders) {
		r.server.encoders <- struct{}{}
	}
	r.move(1, 2) // a write needs no turn
	line := make(chan bool, 1)
	go func() { line <- f.lines.Scan() }()
	select {
	case <-line:
		t.Error("an event was sent out of turn")
	case <-time.After(soon):
		defer func() { receive(r, line, "the event is sent in its turn") }()
	}
	<-r.server.encoders
}

func TestAStalledClientDoesNotDelayStopping(t *testing.T) {
	limits := Limits{Stall: never, Drain: never, Timeout: never, UploadTimeout: never}
	running := func(r *rig, c class) {
		r.eventually("the request runs", func() bool { return len(r.server.gates[c].slots) == 1 })
	}
	for name, stall := range map[string]func(*rig){
		"stream": func(r *rig) { r.stallStream() },
		"answer": func(r *rig) {
			r.endless(0, nil)
			r.dial("GET /v1/within HTTP/1.1\r\nHost: localhost\r\n\r\n")
			running(r, query)
		},
		"polygon": func(r *rig) {
			r.dial(strings.Replace(unfinished, "reports", "within", 1))
			running(r, query)
		},
		"refused body": func(r *rig) {
			r.dial(strings.Replace(unfinished, "reports", "nowhere", 1))
			r.eventually("it is refused", func() bool { return strings.Contains(r.metrics(), `status="404"`) })
		},
		"upload": func(r *rig) {
			conn := r.dial(unfinished)
			fmt.Fprintln(conn, "7,2024-05-01T12:00:00Z,10,50")
			running(r, upload)
			r.stop()
			r.check(replyOn(conn), 503, "stopping")
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := start(t, Config{Limits: limits})
			stall(r)
			r.stop()
		})
	}
}
