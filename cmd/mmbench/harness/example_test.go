package harness_test

import (
	"context"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/mmgrid/mmgrid/cmd/mmbench/harness"
	"github.com/mmgrid/mmgrid/geo"
)

// A table is the simplest index: it looks at every object.
type table map[geo.ID]geo.Point

func (t table) Update(_ int, batch []geo.Report) error {
	for _, r := range batch {
		t[r.ID] = r.Point
	}
	return nil
}

func (t table) Range(_ int, dst []geo.ID, box geo.Box) ([]geo.ID, error) {
	for id, p := range t {
		if inside(p, box) {
			dst = append(dst, id)
		}
	}
	return dst, nil
}

func (t table) Close() error { return nil }

func inside(p geo.Point, box geo.Box) bool {
	return box.Min.X <= p.X && p.X <= box.Max.X && box.Min.Y <= p.Y && p.Y <= box.Max.Y
}

func ExampleRun() {
	kind := harness.Kind{
		Name:    "table",
		Answers: harness.Range,
		Open:    func(harness.Config) (harness.Index, error) { return table{}, nil },
	}
	// A program would call harness.Main(kind).
	args := strings.Fields("window --workload city --objects 500 --index table,u-grid")
	fmt.Println("exit status", harness.Run(context.Background(), args, io.Discard, os.Stderr, kind))
	// Output: exit status 0
}

func ExamplePredicted() {
	northbound := geo.Report{Point: geo.Point{X: 13.4, Y: 52.5}, Velocity: geo.Moving(10, 0)}
	p := harness.Predicted(northbound, nil, 60_000)
	fmt.Printf("%.4f %.4f\n", p.X, p.Y)
	// Output: 13.4000 52.5054
}
