package engine_test

import (
	"testing"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/internal/workload"
)

// BenchmarkDensity counts 10M reports in half a million cells.
func BenchmarkDensity(b *testing.B) {
	const objects, rounds = 100_000, 100
	e, end := flushed(b, workload.Must(workload.Texas().With(objects)), rounds)
	cells := 0
	for b.Loop() {
		cells = 0
		for _, err := range e.During(workload.Start, end).Density(engine.Grid{Degrees: 0.01}) {
			if cells++; err != nil {
				b.Fatal(err)
			}
		}
	}
	b.ReportMetric(float64(cells), "cells")
}
