package server

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/request"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

func TestQueriesAreAnsweredInEachFormat(t *testing.T) {
	r := start(t, Config{})
	r.want("POST /v1/reports", buses, 200, `"accepted":3`)
	r.wantBody("/v1/within?count=true", `{"count":2}`)
	r.wantBody("/v1/within?box=0,0,1,1", `[]`)
	r.wantBody("/v1/nearest?point=10,50&k=1&at=2024-05-01T14:00:30+02:00&format=csv", "id,distance,time,lon,lat\nbus-1,0.000,2024-05-01T12:00:00Z,10,50")
	r.want("GET /v1/pairs?distance=10m", "", 200, `{"a":"7","b":"bus-1","distance":7.147}`)
	r.want("POST /v1/visits?id=bus-1", square, 200, `"first":"2024-05-01T12:01:00Z"`)
	if got := r.want("GET /v1/track?id=bus-1&format=geojson", "", 200, "LineString"); got.header.Get("Content-Type") != "application/geo+json" {
		t.Errorf("GeoJSON came as %s", got.header.Get("Content-Type"))
	}
	r.want("HEAD /v1/info", "", 200, "")
}

func TestAWrongRequestGetsItsStatusAndCause(t *testing.T) {
	r := listen(t, Config{}, engine.Options{NoHistory: true}).ready()
	for _, c := range []struct {
		line, body string
		status     int
		text       string
	}{
		{"GET /v1/nowhere", "", 404, "openapi.json"},
		{"GET /page/../page.go", "", 404, "no route"},
		{"PUT /v1/within", "", 405, "GET or POST"},
		{"GET /v1/forget?id=1", "", 405, "POST"},
		{"GET /v1/within?bbox=0,0,1,1", "", 400, "it takes [count, by, all, box"},
		{"GET /v1/within?box=0,0,1", "", 400, "4 values"},
		{"GET /v1/within?box=0,0,1,1&box=0,0,2,2", "", 400, "2 times"},
		{"GET /v1/within?tag=a;b", "", 400, "percent-encode"},
		{"GET /v1/within?tag=%zz", "", 400, "percent-encode"},
		{"GET /v1/within?polygon=zones.geojson", "", 400, "no parameter names a file"},
		{"GET /v1/within?plot=out.png", "", 400, "no parameter"},
		{"GET /v1/within", square, 400, "by POST"},
		{"POST /v1/within", "", 400, "empty"},
		{"POST /v1/within", "{", 400, "polygon"},
		{"POST /v1/within?box=0,0,1,1", square, 400, "only one"},
		{"GET /v1/nearest", "", 400, "needs point"},
		{"GET /v1/track?id=1", "", 409, "no history"},
		{"GET /v1/map?box=0,0,1,1&columns=513", "", 400, "from 1 to 512"},
		{"POST /v1/forget?id=1&form=-1h", "", 400, "form"},
		{"POST /v1/forget?id=1&from=", "", 400, "empty"},
		{"POST /v1/remove", "", 400, "needs id"},
		{"POST /v1/remove?id=1&id=2", "", 400, "2 times"},
		{"POST /v1/remove?id=1&at=%2B1d", "", 400, "ahead"},
		{"POST /v1/tags?id=1&tag=" + strings.Repeat("x", 257), "", 400, "limit is 256"},
		{"POST /v1/notes?id=1&point=0,0", "", 400, "no text"},
		{"POST /v1/fences?name=a", "", 400, "needs box"},
		{"POST /v1/fences?box=0,0,1,1", "", 400, "either name"},
		{"POST /v1/fences?box=0,0,1,1&name=a%0Ab", "", 400, "control"},
		{"DELETE /v1/fences", "", 400, "needs name"},
		{"DELETE /v1/fences?name=a", "", 404, "no fence"},
		{"POST /v1/reports?speed-unit=furlongs", buses, 400, "speed-unit"},
		{"POST /v1/reports?tz=Nowhere", buses, 400, "time zone"},
	} {
		r.want(c.line, c.body, c.status, c.text)
	}
}

// endless answers with rows for as long as they are wanted, or up to a failure.
func (r *rig) endless(rows int, failure error) (ended <-chan struct{}) {
	done := make(chan struct{})
	r.server.SetBackend(scripted{r.local, func(_ context.Context, yield func(request.Row, error) bool) {
		defer close(done)
		for i := 0; i < rows || failure == nil; i++ {
			if !yield(request.Row{ID: "bus"}, nil) {
				return
			}
		}
		yield(request.Row{}, failure)
	}})
	return done
}

func TestAnAnswerStreamsUntilTheClientLeaves(t *testing.T) {
	r := start(t, Config{})
	ended := r.endless(0, nil)
	response := must(r.client.Do(r.request("GET /v1/within", nil))) //nolint:bodyclose // it is closed below
	must(io.CopyN(io.Discard, response.Body, 1<<20))
	response.Body.Close()
	receive(r, ended, "the query ends")
}

func TestADroppedConnectionStopsAQueryThatHasNoRowYet(t *testing.T) {
	r := start(t, Config{})
	begun, ended, _ := r.hold()
	for _, text := range []string{
		"GET /v1/within HTTP/1.1\r\nHost: localhost\r\n\r\n",
		fmt.Sprintf("POST /v1/within HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n%s", len(square), square),
	} {
		conn := r.dial(text)
		receive(r, begun, "the query begins")
		conn.Close()
		receive(r, ended, "the query ends")
	}
	r.eventually("it is counted", func() bool {
		return strings.Contains(r.metrics(), `{method="POST",route="/v1/within",status="499"} 1`)
	})
}

func (r *rig) metrics() string {
	r.ready()
	return r.want("GET /metrics", "", 200, "").body
}

func TestAFailedAnswerNeverLooksWhole(t *testing.T) {
	r := start(t, Config{})
	r.endless(10, errors.New("the disk is on fire"))
	r.want("GET /v1/within?format=csv", "", 500, "on fire")
	r.endless(100_000, errors.New("the disk is on fire"))
	if got := r.do("GET /v1/within?format=csv", ""); !errors.Is(got.err, io.ErrUnexpectedEOF) {
		t.Errorf("an answer that failed late ended with %v", got.err)
	}
}

func TestAMapHasObjectsOrTheirDensity(t *testing.T) {
	r := start(t, Config{})
	r.want("POST /v1/reports", "id,time,lon,lat,speed,heading\na,2024-05-01T12:00:00Z,1,2,5,90\nb,2024-05-01T12:00:00Z,3,4,0,90\n", 200, "")
	r.wantBody("/v1/map?box=0,0,4,4&limit=2",
		`{"count":2,"objects":{"id":["a","b"],"time":[1714564800000,1714564800000],"lon":[1,3],"lat":[2,4],"heading":[90,-1]}}`)
	r.wantBody("/v1/map?box=0,0,4,4&limit=1&columns=2&rows=1", `{"count":2,"density":[1,1]}`)
}

func TestDensityAgreesWithCountingEachCell(t *testing.T) {
	r := start(t, Config{})
	random := seeded.Rand(1, 2)
	for id := range geo.ID(2000) {
		p := geo.Point{X: 360*random.Float64() - 180, Y: 180*random.Float64() - 90}
		if err := r.local.Engine.Update(geo.Report{ID: id, Point: p}); err != nil {
			t.Fatal(err)
		}
	}
	for _, c := range []struct {
		box   string
		edges []int
	}{{"-180,-60,180,60", []int{-180, -60, 60, 180}}, {"120,-60,-60,60", []int{120, 180, -120, -60}}} {
		var want []uint32
		for _, south := range []int{-60, 0} {
			for i := range 3 {
				target := fmt.Sprintf("GET /v1/within?count&box=%d,%d,%d,%d", c.edges[i], south, c.edges[i+1], south+60)
				want = append(want, decode[struct{ Count uint32 }](r.do(target, "")).Count)
			}
		}
		if got := decode[mapAnswer](r.do("GET /v1/map?limit=0&columns=3&rows=2&box="+c.box, "")); !slices.Equal(got.Density, want) {
			t.Errorf("%s: got %v, want %v", c.box, got.Density, want)
		}
	}
}

func TestAPredictionOfThePastHasAWarning(t *testing.T) {
	r := start(t, Config{})
	r.want("POST /v1/reports", buses, 200, "")
	for params, want := range map[string]bool{
		"2024-05-01T12:00:30Z": true, "2024-05-01T12:00:30Z&id=7": false, "2024-05-01T12:01:00Z": false, "now": false,
	} {
		if got := r.want("GET /v1/within?predict="+params, "", 200, "").header.Get(warningHeader); strings.Contains(got, "--at") != want {
			t.Errorf("predict=%s: the warning is %q", params, got)
		}
	}
}
