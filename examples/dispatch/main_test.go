package main

import (
	"context"
	"strings"
	"testing"
	"time"
)

func TestEachVanWithChargeGetsOneOrderAndTheOrdersOutlastTheDrivers(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	var out strings.Builder
	if err := run(ctx, &out); err != nil {
		t.Fatal(err)
	}
	for text, want := range map[string]int{
		"goes to": 4, "to chloe": 1, "to dev": 1, "to emre": 1, "to fay": 1, "waits": 1, "has gone silent": 6, "5 orders are": 1,
	} {
		if got := strings.Count(out.String(), text); got != want {
			t.Errorf("%q comes %d times, not %d, in\n%s", text, got, want, &out)
		}
	}
}
