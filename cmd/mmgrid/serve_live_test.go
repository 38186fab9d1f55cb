//go:build unix

package main

import (
	"fmt"
	"io"
	"net/http"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/api/cluster/natstest"
	"github.com/mmgrid/mmgrid/internal/api/wire"
)

func TestAClusterShowsASlowBodyAndRemovesWhatIsAheadOfItsClock(t *testing.T) {
	t.Parallel()
	url := natstest.Start(t).ClientURL()
	front, other := startServe(t, "--nats", url, "--shard", "1/2"), startServe(t, "--nats", url, "--shard", "2/2")
	ahead, objects := geo.TimeOf(time.Now().Add(9*time.Minute)), 0
	wantObjects := func() { other.await("/v1/within?count", fmt.Sprintf(`{"count":%d}`, objects)) }
	for params, row := range map[string]func(id int) []byte{
		"columns=id,time,lon,lat": func(id int) []byte { return fmt.Appendf(nil, "%d,%v,10,50\n", id, ahead) },
		"": func(id int) []byte {
			batch, err := wire.Append(nil, geo.Earth, &write.Batch{Reports: []geo.Report{{ID: geo.ID(id), Time: ahead}}})
			mustNot(t, err)
			return batch
		},
	} {
		body, upload := io.Pipe()
		status := make(chan int, 1)
		go func() {
			got, _, _ := front.try(http.MethodPost, "/v1/reports?"+params, body)
			status <- got
		}()
		for range 3 {
			_, err := upload.Write(row(objects))
			mustNot(t, err)
			objects++
			wantObjects()
		}
		mustNot(t, upload.Close())
		if got := <-status; got != http.StatusOK {
			t.Fatalf("the upload got status %d", got)
		}
	}
	for objects > 0 {
		objects--
		route := []string{"remove", "erase"}[objects%2]
		front.want(204, fmt.Sprintf("POST /v1/%s?id=%d", route, objects), "")
		wantObjects()
	}
	other.await("/v1/within?count&from=2020-01-01", `{"count":3}`)
}
