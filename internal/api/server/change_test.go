package server

import (
	"fmt"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
)

func TestRemovalWithoutATimeOutdatesAFastClock(t *testing.T) {
	for _, options := range []engine.Options{{}, {NoHistory: true}} {
		r := listen(t, Config{}, options).ready()
		ahead := geo.TimeOf(time.Now().Add(9 * time.Minute))
		report := func(at geo.Time) {
			r.want("POST /v1/reports", fmt.Sprintf("id,time,lon,lat\nbus,%v,10,50\n", at), 200, `"accepted":1`)
		}
		report(ahead)
		r.want("POST /v1/remove?id=bus&at=now", "", 204, "")
		r.wantBody("/v1/within?count", `{"count":1}`)
		r.want("POST /v1/remove?id=bus", "", 204, "")
		r.wantBody("/v1/within?count", `{"count":0}`)
		report(ahead + 1)
		r.wantBody("/v1/within?count", `{"count":1}`)
	}
}

func TestRemovalWithoutATimeLeavesThePastAlone(t *testing.T) {
	r := start(t, Config{})
	r.want("POST /v1/reports", buses, 200, "")
	r.want("POST /v1/remove?id=bus-1", "", 204, "")
	r.wantBody("/v1/within?count", `{"count":1}`)
	r.wantBody("/v1/within?count&at=-1h", `{"count":2}`)
}

func TestAnErasedObjectLeavesNothing(t *testing.T) {
	r := listen(t, Config{}, engine.Options{Dir: t.TempDir()}).ready()
	r.want("POST /v1/reports", buses, 200, "")
	r.want("POST /v1/tags?id=bus-1&tag=red", "", 204, "")
	r.want("POST /v1/notes?id=bus-1&point=10,50", "flat tyre", 204, "")
	for range 2 {
		r.want("POST /v1/erase?id=bus-1", "", 204, "")
	}
	r.want("POST /v1/compact", "", 204, "")
	r.wantBody("/v1/within?to=now&count", `{"count":1}`)
	r.wantBody("/v1/tags?id=bus-1", "[]")
	r.wantBody("/v1/search?words=tyre", "[]")
	if _, known := r.local.Engine.Lookup("bus-1"); known {
		t.Error("the name is still known")
	}
}

func TestLongChangesStopAtTheTimeLimit(t *testing.T) {
	r := listen(t, Config{Limits: Limits{Timeout: time.Nanosecond}}, engine.Options{Dir: t.TempDir()}).ready()
	r.want("POST /v1/reports", buses, 200, "")
	r.want("POST /v1/compact", "", 503, "--timeout")
	r.want("POST /v1/fences?name=a&box=0,0,1,1", "", 503, "--timeout")
}
