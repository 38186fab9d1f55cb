//go:build unix

package main

import (
	"strings"
	"testing"
)

func TestServeRefusesJumpsWithinABodyAndBetweenTwo(t *testing.T) {
	t.Parallel()
	const header = "id,time,lon,lat\n"
	s := startServe(t, "--max-speed", "150km/h")
	for _, c := range []struct{ rows, receipt string }{
		{"a,2024-05-01T12:00:00Z,0,0\na,2024-05-01T12:01:00Z,10,50\na,2024-05-01T12:02:00Z,10.01,50\n", `"accepted":2,"rejected":1,"rows":[{"line":2,`},
		{"a,2024-05-01T12:03:00Z,11,50\nb,2024-05-01T12:03:00Z,11,50\n", `"accepted":1,"rejected":1,"rows":[{"line":2,`},
	} {
		if got := s.want(200, "POST /v1/reports", header+c.rows); !strings.Contains(got, c.receipt) || !strings.Contains(got, " m/s") {
			t.Errorf("got %s, want %s", got, c.receipt)
		}
	}
}
