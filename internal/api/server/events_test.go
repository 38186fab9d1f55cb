package server

import (
	"bufio"
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend"
)

// A feed is an open stream of events.
type feed struct {
	*rig
	lines  *bufio.Scanner
	cursor string
	close  func()
}

func (r *rig) follow(params string, headers ...string) *feed {
	r.Helper()
	response := must(r.client.Do(r.request("GET /v1/events?"+params, nil, headers...))) //nolint:bodyclose // the cleanup does
	r.Cleanup(func() { response.Body.Close() })
	if response.Header.Get("Content-Type") != eventStreamType {
		r.Fatalf("got status %d and no stream", response.StatusCode)
	}
	return &feed{rig: r, lines: bufio.NewScanner(response.Body), close: func() { response.Body.Close() }}
}

// next wants a message that has an ID, and these lines after it.
func (f *feed) next(want string) {
	f.Helper()
	var lines []string
	for f.lines.Scan() && f.lines.Text() != "" {
		lines = append(lines, f.lines.Text())
	}
	if len(lines) == 0 || !strings.HasPrefix(lines[0], "id: ") || strings.Join(lines[1:], "\n") != want {
		f.Fatalf("got %q, want %q", lines, want)
	}
	f.cursor = lines[0][len("id: "):]
}

func (f *feed) nextEvent(kind, fence string, second, lon int) {
	f.Helper()
	f.next(fmt.Sprintf("event: %s\n"+`data: {"kind":%[1]q,"fence":%q,"id":"a\nb","time":"1970-01-01T00:00:%02dZ","lon":%d,"lat":0}`, kind, fence, second, lon))
}

// move reports an object whose name would end a line of the stream.
func (r *rig) move(second, lon int) {
	r.Helper()
	r.want("POST /v1/reports", fmt.Sprintf("id,time,lon,lat\n\"a\nb\",1970-01-01T00:00:%02dZ,%d,0\n", second, lon), 200, `"accepted":1`)
}

func TestACrossSaysWhenAndWhereItCameIn(t *testing.T) {
	r := start(t, Config{})
	r.want("POST /v1/fences?name=strip&box=1,-1,2,1", "", 204, "")
	r.move(0, 0)
	f := r.follow("")
	f.next("")
	r.move(10, 4)
	f.next("event: cross\n" + `data: {"kind":"cross","fence":"strip","id":"a\nb","time":"1970-01-01T00:00:10Z","lon":4,"lat":0,` +
		`"cross":{"time":"1970-01-01T00:00:02.5Z","lon":1,"lat":0}}`)
}

func TestEventsResumeAfterTheLastID(t *testing.T) {
	r := start(t, Config{})
	r.want("POST /v1/fences?name=west&box=1,-1,3,1", "", 204, "")
	r.want("POST /v1/fences?name=east&circle=9,0,1km", "", 204, "")
	r.move(1, 2)

	first := r.follow("")
	first.next("")
	first.close() // before any event
	r.move(2, 5)
	second := r.follow("", "Last-Event-ID", first.cursor)
	second.next("")
	second.nextEvent("exit", "west", 2, 5)
	r.move(3, 9)
	second.nextEvent("enter", "east", 3, 9)

	east := r.follow("fence=east&after=" + first.cursor)
	east.next("")
	east.nextEvent("enter", "east", 3, 9)
}

func TestACursorThatCannotBePlacedGivesAGap(t *testing.T) {
	r := start(t, Config{})
	r.want("POST /v1/fences?name=west&box=1,-1,3,1", "", 204, "")
	r.move(1, 2)
	restarted := must(backend.NewLocal(r.local.Engine, 0))
	for _, cursor := range []string{cursorOf(t, restarted, 1), cursorOf(t, r.local, 2), cursorOf(t, r.local, 1<<64-1), "1"} {
		f := r.follow("", "Last-Event-ID", cursor)
		f.next("event: gap\n" + `data: {"kind":"gap","missed":null}`)
		f.nextEvent("enter", "west", 1, 2)
	}
}

func TestEventsThatAreGoneAreCounted(t *testing.T) {
	const kept, missed, fences = 1 << 18, 128, 64
	r := listen(t, Config{}, engine.Options{NoHistory: true}).ready()
	for i := range fences {
		r.want(fmt.Sprintf("POST /v1/fences?name=%d&box=-1,-1,1,1", i), "", 204, "")
	}
	for id := range geo.ID((kept + missed) / fences) {
		if err := r.local.Engine.Update(geo.Report{ID: id}); err != nil {
			t.Fatal(err)
		}
	}
	f := r.follow("fence=none&after=" + cursorOf(t, r.local, 0))
	f.next("")
	f.next(fmt.Sprintf("event: gap\n"+`data: {"kind":"gap","missed":%d}`, missed))
}

func TestAResumedStreamNamesObjectsThatHaveExpired(t *testing.T) {
	const waves, each = 20, 1000
	r := listen(t, Config{}, engine.Options{NoHistory: true, ExpireAfter: 50 * time.Millisecond}).ready()
	r.want("POST /v1/fences?name=gate&box=1,-1,3,1", "", 204, "")
	for wave := range waves {
		body := []byte("id,time,lon,lat\n")
		for i := range each {
			body = fmt.Appendf(body, "guest-%d,2024-05-01T12:00:00Z,2,0\n", wave*each+i)
		}
		r.want("POST /v1/reports", string(body), 200, `"rejected":0`)
		r.eventually("the wave has expired", func() bool { return r.local.Engine.Stats().Objects == 0 })
	}
	f, events := r.follow("after="+cursorOf(t, r.local, 0)), map[string]string{}
	for left := 2 * waves * each; left > 0 && f.lines.Scan(); {
		if data, ok := strings.CutPrefix(f.lines.Text(), "data: "); ok {
			event := decode[eventJSON](reply{body: data})
			events[event.ID] += event.Kind + " "
			left--
		}
	}
	for i := range waves * each {
		if got := events[fmt.Sprint("guest-", i)]; got != "enter exit " {
			t.Fatalf("guest-%d has the events %q", i, got)
		}
	}
}

func TestFencesAreListedAsTheyWereSent(t *testing.T) {
	feature := func(name string) string {
		return `{"type":"Feature","properties":{"n":"` + name + `"},"geometry":` + square + `}`
	}
	const part = `[[[10.005,49],[11,49],[11,51],[10.005,51],[10.005,49]]]`
	r := start(t, Config{})
	r.want("POST /v1/fences?zone-name=n", `{"type":"FeatureCollection","features":[`+feature("b")+","+feature("c")+","+feature("b")+"]}", 204, "")
	r.want("POST /v1/fences?name=a&circle=1,2,3km&tag=van", "", 204, "")
	r.wantBody("/v1/fences?limit=2", `[{"name":"a","tags":["van"],"circle":[1,2,3000]},`+"\n"+
		`{"name":"b","tags":[],"polygon":{"type":"MultiPolygon","coordinates":[`+part+","+part+`]}}]`)
	r.want("DELETE /v1/fences?name=c", "", 204, "")
}

// cursorOf returns the cursor that follows event seq of a backend's engine.
func cursorOf(t *testing.T, l *backend.Local, seq uint64) string {
	t.Helper()
	for first, err := range l.Events(t.Context(), "") {
		if err != nil {
			t.Fatal(err)
		}
		return strings.TrimRight(first.Cursor, "0123456789") + strconv.FormatUint(seq, 10)
	}
	return ""
}
