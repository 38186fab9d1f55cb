package engine_test

import (
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
)

func fatalIf(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func ExampleEngine_Sync() {
	dir, err := os.MkdirTemp("", "fleet")
	fatalIf(err)
	defer os.RemoveAll(dir)

	e, err := engine.Open(engine.Options{Dir: dir})
	fatalIf(err)
	defer e.Close()
	ferry, err := e.ID("ferry")
	fatalIf(err)
	fatalIf(e.Update(geo.Report{ID: ferry, Time: 1000, Point: geo.Point{X: -74.02, Y: 40.69}}))
	fatalIf(e.Sync())

	// Another process can read the store while this one goes on writing.
	snapshot, err := engine.Open(engine.Options{Dir: dir, ReadOnly: true})
	fatalIf(err)
	defer snapshot.Close()
	for r, err := range snapshot.Now().Reports() {
		fatalIf(err)
		fmt.Println(snapshot.Name(r.ID), r.Point.X, r.Point.Y)
	}
	// Output: ferry -74.02 40.69
}

func ExampleEngine_Backup() {
	dir, err := os.MkdirTemp("", "backups")
	fatalIf(err)
	defer os.RemoveAll(dir)

	e, err := engine.Open(engine.Options{})
	fatalIf(err)
	defer e.Close()
	fatalIf(e.Update(geo.Report{ID: 7, Time: 1000}))
	fatalIf(e.Backup(filepath.Join(dir, "monday")))

	findings, err := engine.Check(filepath.Join(dir, "monday"))
	fmt.Println(len(findings.Files), "files, error:", err)
	// Output: 4 files, error: <nil>
}

func ExampleEngine_Advance() {
	dir, err := os.MkdirTemp("", "fleet")
	fatalIf(err)
	defer os.RemoveAll(dir)

	stream := []geo.Report{{ID: 1, Time: 1000}, {ID: 2, Time: 2000}, {ID: 1, Time: 3000}}
	consumeUpTo := func(end uint64) {
		e, err := engine.Open(engine.Options{Dir: dir})
		fatalIf(err)
		defer e.Close()
		start := e.Position("gps")
		fatalIf(e.Advance("gps", end, func() error { return e.UpdateBatch(stream[start:end]) }))
		fmt.Println("from", start, "to", end, "leaves", e.Stats().Reports, "reports")
	}
	consumeUpTo(2)
	consumeUpTo(3)
	// Output:
	// from 0 to 2 leaves 2 reports
	// from 2 to 3 leaves 3 reports
}
