package server

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/api/wire"
	"github.com/mmgrid/mmgrid/internal/trackio"
)

func gzipped(text string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	must(io.WriteString(w, text))
	w.Close()
	return packed.String()
}

// batchAt is a binary batch of the objects 0, 1, 2... at these latitudes.
func batchAt(latitudes ...float64) string {
	var b write.Batch
	for i, y := range latitudes {
		b.Reports = append(b.Reports, geo.Report{ID: geo.ID(i), Time: 1000, Point: geo.Point{X: 1, Y: y}})
	}
	return string(must(wire.Append(nil, geo.Earth, &b)))
}

func TestReportsComeInEveryFormat(t *testing.T) {
	const gpx = `<gpx><trk><trkseg><trkpt lat="50" lon="10"><time>2024-05-01T12:00:00Z</time></trkpt></trkseg></trk></gpx>`
	report := geo.Report{Time: 1714564800000, Point: geo.Point{X: 10, Y: 50}}
	var parquet bytes.Buffer
	if err := trackio.Export(&parquet, "parquet", geo.Earth, func(yield func(trackio.Row, error) bool) {
		yield(trackio.Row{Name: "parquet", Report: report}, nil)
	}); err != nil {
		t.Fatal(err)
	}
	r := start(t, Config{})
	for name, c := range map[string]struct{ params, body string }{
		"gzip":    {"", gzipped("id,time,lon,lat\ngzip,2024-05-01T12:00:00Z,10,50\n")},
		"local":   {"tz=Europe/Berlin&time-format=dmy&columns=lat,lon,time,id", "50;10;01.05.2024 14:00;local\n"},
		"json":    {"", `{"id":"json","time":"2024-05-01T12:00:00Z","lon":10,"lat":50}`},
		"gpx":     {"name=gpx", gpx},
		"parquet": {"", parquet.String()},
		"binary":  {"", string(must(wire.Append(nil, geo.Earth, &write.Batch{Reports: []geo.Report{report}, Names: []string{"binary"}})))},
	} {
		r.want("POST /v1/reports?"+c.params, c.body, 200, `{"accepted":1,"rejected":0,"rows":[]`)
		r.wantBody("/v1/within?format=csv&id="+name, "id,time,lon,lat\n"+name+",2024-05-01T12:00:00Z,10,50")
	}
	r.want("POST /v1/reports", gpx, 400, "give name=")
	r.want("POST /v1/reports", buses, 415, "--data-binary", "Content-Type", "multipart/form-data; boundary=x")
	r.want("POST /v1/reports", "", 400, "empty")
	r.want("POST /v1/reports?tz=UTC", batchAt(1), 400, "binary")
}

func TestRejectedRowsAreListedWithTheirCauses(t *testing.T) {
	r := start(t, Config{})
	for body, want := range map[string][]rejection{
		buses + "8,2024-05-01T12:00:00Z,10,91\n9,2999-01-01T00:00:00Z,10,50\n": {{Line: 5, Cause: "latitude"}, {Line: 6, Cause: "ahead"}},
		batchAt(1, 91) + batchAt(1, -91, 1):                                    {{Line: 2, Cause: "latitude 91"}, {Line: 4, Cause: "latitude -91"}},
	} {
		got := decode[receipt](r.want("POST /v1/reports", body, 200, `"accepted":3,"rejected":2`))
		for i, row := range want {
			if got.Rows[i].Line != row.Line || !strings.Contains(got.Rows[i].Cause, row.Cause) {
				t.Errorf("got %+v, want %+v", got.Rows[i], row)
			}
		}
		r.want("POST /v1/reports?strict=true", body, 400, "latitude")
	}
	r.want("POST /v1/reports", batchAt(91), 400, "no row is usable")
	r.want("POST /v1/reports", batchAt(1, 2)+batchAt(3)[:20], 400, `cut short","accepted":2`)

	many := decode[receipt](r.want("POST /v1/reports", buses+strings.Repeat("8,2024-05-01T12:00:00Z,10,91\n", mostListed+1), 200, ""))
	if many.Rejected != mostListed+1 || len(many.Rows) != mostListed {
		t.Errorf("%d rows are rejected and %d listed", many.Rejected, len(many.Rows))
	}
}

func TestABodyIsAppliedWhileItArrives(t *testing.T) {
	for _, part := range []string{batchAt(1), buses + strings.Repeat("7,2024-05-01T12:00:00Z,10,50\n", 100_000)} {
		r := start(t, Config{})
		body, w := io.Pipe()
		done := make(chan reply)
		go func() { done <- r.send(r.request("POST /v1/reports", body)) }()
		must(io.WriteString(w, part))
		r.eventually("a report is there", func() bool { return r.local.Engine.Stats().Objects > 0 })
		w.Close()
		r.check(<-done, 200, `"rejected":0`)
	}
}

func TestARowThatIsCutShortIsNotApplied(t *testing.T) {
	r := start(t, Config{})
	body := buses + "cut,2024-05-01T12:00:00Z,10,5"
	conn := r.dial(fmt.Sprintf("POST /v1/reports HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n%s", len(body)+2, body))
	if err := conn.(interface{ CloseWrite() error }).CloseWrite(); err != nil {
		t.Fatal(err)
	}
	r.check(replyOn(conn), 400, "cut short")
	r.wantBody("/v1/within?id=cut", "[]")
}

func TestWhatIsAcknowledgedIsInTheStore(t *testing.T) {
	dir := t.TempDir()
	r := listen(t, Config{}, engine.Options{Dir: dir, SyncEvery: 1 << 60}).ready()
	for _, c := range []struct{ line, body, query, want string }{
		{"POST /v1/reports", buses, "/v1/within?count", `{"count":2}`},
		{"POST /v1/reports", batchAt(1) + "MMG", "/v1/within?count", `{"count":3}`},
		{"POST /v1/tags?id=7&tag=a", "", "/v1/tags?id=7", `["a"]`},
		{"POST /v1/remove?id=7", "", "/v1/within?count", `{"count":2}`},
		{"POST /v1/fences?name=a&box=0,0,1,1", "", "/v1/fences", `[{"name":"a","tags":[],"box":[0,0,1,1]}]`},
		{"DELETE /v1/fences?name=a", "", "/v1/fences", `[]`},
	} {
		r.do(c.line, c.body)
		reader := listen(t, Config{}, engine.Options{Dir: dir, ReadOnly: true}).ready()
		reader.wantBody(c.query, c.want)
		reader.want("POST /v1/reports", buses, 403, "read-only")
	}
}

// failing is a backend whose disk has failed.
type failing struct{ *backend.Local }

var errDisk = errors.New("the disk /secret is full")

func (f failing) Ready(context.Context) error { return errDisk }

func (f failing) Ingest(ctx context.Context, read func(write.Sink) error) error {
	_ = f.Local.Ingest(ctx, read)
	return errDisk
}

func TestNothingIsAcknowledgedThatIsNotDurable(t *testing.T) {
	r := start(t, Config{})
	r.server.SetBackend(failing{r.local})
	if got := r.want("POST /v1/reports", buses, 500, "is full"); strings.Contains(got.body, "accepted") {
		t.Errorf("got %s", got.body)
	}
}

func TestObjectsAreTaggedNotedRemovedAndForgotten(t *testing.T) {
	const name, id = "../<b>&", "id=..%2F%3Cb%3E%26"
	r := start(t, Config{})
	r.want("POST /v1/reports", strings.ReplaceAll(buses, "bus-1", name), 200, "")
	r.want("POST /v1/tags?tag=red&tag=free&"+id, "", 204, "")
	r.want("DELETE /v1/tags?tag=red&"+id, "", 204, "")
	r.wantBody("/v1/tags?"+id, `["free"]`)
	r.wantBody("/v1/tags?id=nobody", `[]`)
	r.want("GET /v1/within?tag=free", "", 200, `"id":"../\u003cb\u003e\u0026"`)

	r.want("POST /v1/notes?point=10,50&at=2024-05-01T12:00:00Z&id=7", "flat tyre", 204, "")
	r.wantBody("/v1/search?words=tyre&format=csv", "id,time,lon,lat,text\n7,2024-05-01T12:00:00Z,10,50,flat tyre")

	r.want("POST /v1/remove?id=7", "", 204, "")
	r.want("POST /v1/remove?id=nobody", "", 204, "")
	r.wantBody("/v1/within?count", `{"count":1}`)
	r.want("POST /v1/forget?from=2024-05-01T12:00:30Z&"+id, "", 204, "")
	r.wantBody("/v1/within?count&all&to=now", `{"count":2}`)
	r.want("POST /v1/forget?"+id, "", 204, "")
	r.want("POST /v1/compact", "", 204, "")
	r.wantBody("/v1/track?"+id, `[]`)
}
