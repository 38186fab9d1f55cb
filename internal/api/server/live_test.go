package server

import (
	"compress/gzip"
	"fmt"
	"io"
	"testing"
)

func TestRowsOfASlowBodyAreVisibleBeforeItEnds(t *testing.T) {
	csv := func(i int) string { return fmt.Sprintf("%d,2024-05-01T12:00:00Z,10,50\n", i) }
	for _, e := range []struct {
		about, params, header string
		row                   func(i int) string
		gzip                  bool
	}{
		{about: "CSV", header: "id,time,lon,lat\n", row: csv},
		{about: "gzip", header: "id,time,lon,lat\n", row: csv, gzip: true},
		{about: "no header", params: "columns=id,time,lon,lat", row: func(i int) string { return fmt.Sprintf("%d,0,1,2\n", i) }},
		{about: "JSON Lines", row: func(i int) string { return fmt.Sprintf(`{"id":%d,"time":1700000000,"lon":1,"lat":2}`+"\n", i) }},
		{about: "binary", row: func(i int) string { return batchAt(make([]float64, i+1)...) }},
	} {
		t.Run(e.about, func(t *testing.T) {
			r := start(t, Config{Limits: Limits{Stall: never}})
			body, pipe := io.Pipe()
			defer pipe.Close()
			done := make(chan reply, 1)
			go func() { done <- r.send(r.request("POST /v1/reports?"+e.params, body)) }()
			packer := gzip.NewWriter(pipe)
			for i, text := 0, e.header; i < 3; i, text = i+1, "" {
				if text += e.row(i); e.gzip {
					must(io.WriteString(packer, text))
					must(0, packer.Flush())
				} else {
					must(io.WriteString(pipe, text))
				}
				want := fmt.Sprintf(`{"count":%d}`+"\n", i+1)
				r.eventually("the answer is "+want, func() bool { return r.do("GET /v1/within?count", "").body == want })
			}
			if e.gzip {
				must(0, packer.Close())
			}
			pipe.Close()
			r.check(receive(r, done, "the body is answered"), 200, `"rejected":0`)
		})
	}
}
