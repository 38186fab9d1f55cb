package server

import (
	"fmt"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/api/wire"
)

var isFree = url.QueryEscape("status = 'free'")

func TestAValueTakesThePlaceOfTheOneBefore(t *testing.T) {
	r := start(t, Config{})
	r.want("POST /v1/reports?keep=status", "id,time,lon,lat,status\nvan,2024-05-01T12:00:00Z,10,50,free\n", 200, `"accepted":1`)
	r.want("GET /v1/nearest?point=10,50&where="+isFree, "", 200, `"id":"van"`)
	r.want("POST /v1/values?id=van", `{"status":"busy","battery":61.0,"code":"61","cold":true,"=a,\"b":-1}`, 204, "")
	r.wantBody("/v1/nearest?point=10,50&where="+isFree, "[]")
	r.wantBody("/v1/within?count&at=2024-05-01T12:00:00Z&where="+isFree, `{"count":1}`)
	r.want("POST /v1/values?id=van", `{"cold":null}`, 204, "")
	r.want("GET /v1/object?id=van", "", 200, `"values":{"=a,\"b":-1,"battery":61,"code":"61","status":"busy"}}`)
	r.wantBody("/v1/within?format=csv&select="+url.QueryEscape(`"=a,""b",cold`),
		"id,time,lon,lat,\"'=a,\"\"b\",cold\nvan,2024-05-01T12:00:00Z,10,50,-1,")
	r.want("GET /v1/object?id=bus", "", 404, "no object")

	// A value from a fast clock does not outlast one that is set later without a time.
	r.want("POST /v1/values?id=van&at=%2B5m", `{"status":"off"}`, 204, "")
	r.want("POST /v1/values?id=van", `{"status":"free"}`, 204, "")
	r.want("GET /v1/values?id=van&attribute=status", "", 200, `"value":"free"`)

	got := r.want("GET /v1/within?where=batery>1", "", 200, "[]")
	if warning := got.header.Get(warningHeader); !strings.Contains(warning, `"battery"`) {
		t.Errorf("the warning is %q", warning)
	}
}

func TestBadValuesAreRefusedWithTheirCause(t *testing.T) {
	r := start(t, Config{})
	for body, cause := range map[string]string{
		"": "JSON object", "[1]": "JSON object", `{"a":1}{}`: "JSON object", `{"a":`: "JSON object", `{"a":[1]}`: "neither a number nor a text",
		`{"a":1,"a":2}`: `\"a\"`, `{"speed":1}`: "speed", `{"":1}`: "name", `{"a":"` + strings.Repeat("x", 5000) + `"}`: "4096",
	} {
		r.want("POST /v1/values?id=van", body, 400, cause)
	}
	r.want("POST /v1/values?id=van&if=a>", `{"a":1}`, 400, "")
	r.want("POST /v1/values?id=van&ttl=0s", `{"a":1}`, 400, "more than 0")
	r.want("POST /v1/values?id=van&collection=%00", `{"a":1}`, 400, "collection")
	r.wantBody("/v1/attributes", "[]")
}

func TestOneOfTheClientsThatCompeteWinsAnObject(t *testing.T) {
	r := start(t, Config{})
	r.want("POST /v1/values?id=van", `{"status":"free"}`, 204, "")
	var clients sync.WaitGroup
	statuses := make([]int, 8)
	for i := range statuses {
		clients.Go(func() {
			statuses[i] = r.do("POST /v1/values?id=van&if="+isFree, fmt.Sprintf(`{"status":"busy","order":%d}`, i)).status
		})
	}
	clients.Wait()
	winner := decode[struct{ Values struct{ Order int } }](r.want("GET /v1/object?id=van", "", 200, `"present":false`)).Values.Order
	for i, status := range statuses {
		if i == winner && status != 204 || i != winner && status != 412 {
			t.Fatalf("client %d has the van, and they were told %v", winner, statuses)
		}
	}
}

func TestCollectionsKeepTheirObjectsAndExpiryApart(t *testing.T) {
	var ahead atomic.Int64
	r := listen(t, Config{}, engine.Options{Clock: func() time.Time { return time.Now().Add(time.Duration(ahead.Load())) }}).ready()
	batch := must(wire.Append(nil, geo.Earth, &write.Batch{
		Reports: []geo.Report{{ID: 1}, {ID: 2}, {ID: 3}, {ID: 4}}, TTLs: []time.Duration{0, 0, 24 * time.Hour, 0},
		Values: []geo.Column{{Name: "status", Texts: []string{"free", "busy", "free", "\xff"}}},
	}))
	r.want("POST /v1/reports?collection=orders&ttl=1h", string(batch), 200, `"accepted":3,"rejected":1,"rows":[{"line":4`)
	r.want("DELETE /v1/expiry?collection=orders&id=2", "", 204, "")
	r.want("POST /v1/collections?name=drivers&expire-after=1h", "", 204, "")
	r.want("POST /v1/reports?collection=drivers", buses, 200, "")
	r.want("POST /v1/expiry?collection=drivers&id=7&ttl=1d", "", 204, "")
	r.want("POST /v1/fences?collection=orders&name=all&circle=0,0,1&where="+isFree, "", 204, "")
	r.want("GET /v1/fences?collection=orders", "", 200, `"where":"status = 'free'"`)
	r.wantBody("/v1/fences", "[]")
	r.wantBody("/v1/within", "[]")
	r.wantBody("/v1/collections?format=csv", "name,objects,reports,expire_after,retention\ndrivers,2,3,3600,\norders,3,3,,")

	r.want("GET /metrics", "", 200, "\nmmgrid_objects 5\n")

	ahead.Store(int64(2 * time.Hour))
	r.eventually("one object of each collection expires", func() bool {
		return r.do("GET /v1/within?count&collection=orders", "").body == `{"count":2}`+"\n" &&
			r.do("GET /v1/within?count&collection=drivers", "").body == `{"count":1}`+"\n"
	})
	r.want("GET /v1/object?collection=orders&id=1", "", 200, `"present":false`)
	r.want("DELETE /v1/collections?name=orders", "", 204, "")
	r.want("DELETE /v1/collections?name=orders", "", 404, "no collection")
	if got := r.want("GET /v1/within?collection=orders", "", 200, "[]"); !strings.Contains(got.header.Get(warningHeader), "no collection") {
		t.Errorf("the warning is %q", got.header.Get(warningHeader))
	}
}

func TestAStreamHasTheEventsOfOneCollectionAndOfItsConditions(t *testing.T) {
	r := start(t, Config{})
	unnamed, vans := r.follow(""), r.follow("collection=vans") // which is yet to be made
	unnamed.next("")
	vans.next("")
	r.want("POST /v1/fences?collection=vans&name=rank&box=1,-1,3,1&where="+isFree, "", 204, "")
	r.want("POST /v1/fences?name=west&box=1,-1,3,1", "", 204, "")
	r.want("POST /v1/reports?collection=vans&keep=status", "id,time,lon,lat,status\nv,1970-01-01T00:00:01Z,2,0,free\n", 200, "")
	r.move(1, 2)
	r.want("POST /v1/values?collection=vans&id=v&at=1970-01-01T00:00:02Z", `{"status":"busy"}`, 204, "")
	unnamed.nextEvent("enter", "west", 1, 2)
	for i, kind := range []string{"enter", "exit"} {
		vans.next(fmt.Sprintf("event: %s\n"+`data: {"kind":%[1]q,"collection":"vans","fence":"rank","id":"v","time":"1970-01-01T00:00:0%dZ","lon":2,"lat":0}`, kind, i+1))
	}
}

func TestTheLinkOfEachPageLeadsToTheNext(t *testing.T) {
	r := start(t, Config{})
	r.want("POST /v1/reports", buses, 200, "")
	var pages []string
	for query := "?all&to=now&format=csv&limit=2"; query != "" && len(pages) < 5; {
		got := r.want("GET /v1/within"+query, "", 200, "")
		query = strings.TrimSuffix(strings.TrimPrefix(got.header.Get("Link"), "<"), `>; rel="next"`)
		if pages = append(pages, got.body); !strings.Contains(query, got.header.Get(nextHeader)) {
			t.Errorf("the link %q does not have the cursor", query)
		}
	}
	if len(pages) != 2 || pages[1] != "id,time,lon,lat\nbus-1,2024-05-01T12:01:00Z,10.01,50\n" {
		t.Errorf("the pages are %q", pages)
	}
}
