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
