package engine_test

import (
	"context"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/oracle"
	"github.com/mmgrid/mmgrid/internal/oracle/countdown"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

func ExampleView_Density() {
	e := openYard()
	defer e.Close()
	driveEast(e, 7, 100, 120, 300)
	driveEast(e, 8, 150, 900)

	for cell, err := range e.During(geo.MinTime, geo.MaxTime).Density(engine.Grid{Distance: 250}) {
		if err != nil {
			panic(err)
		}
		fmt.Println(cell.Box.Min, "objects:", cell.Objects, "reports:", cell.Reports)
	}
	// Output:
	// {0 500} objects: 2 reports: 3
	// {250 500} objects: 1 reports: 1
	// {750 500} objects: 1 reports: 1
}

// grid returns a grid of a side in the coordinates, from one step to more than the space.
func (w wandering) grid() (side float64, g engine.Grid) {
	side = math.Round(math.Pow(10, 10*w.Float64())) / w.space.StepsPerUnit()
	if w.space.IsEarth() {
		return side, engine.Grid{Degrees: side}
	}
	return side, engine.Grid{Distance: side}
}

func TestDensityEqualsTheOracle(t *testing.T) {
	wanderings(t, 64, func(t *testing.T, w wandering) {
		tiny := 0.01 / w.space.StepsPerUnit()
		for range 20 {
			view, model := w.views()
			switch at := geo.Time(w.IntN(wanderEnd)); w.IntN(5) {
			case 0:
				view, model = w.engine.At(at), w.world.At(at)
			case 1:
				view, model = w.engine.Now(), w.world.Now(0)
			}
			side, grid := w.grid()
			got, err := collectAll(view.Density(grid))
			check(t, err)
			if want := model.Density(side); !slices.EqualFunc(got, want, func(a engine.Cell, b oracle.Cell) bool {
				off := max(math.Abs(a.Box.Min.X-b.Box.Min.X), math.Abs(a.Box.Min.Y-b.Box.Min.Y), math.Abs(a.Box.Max.X-b.Box.Max.X), math.Abs(a.Box.Max.Y-b.Box.Max.Y))
				return off < tiny && a.Objects == b.Objects && a.Reports == b.Reports
			}) {
				t.Fatalf("cells of %v:\ngot  %v\nwant %v", side, got, want)
			}
		}
	})
}

func TestCellsOfADistanceAreSquareOnTheGround(t *testing.T) {
	random, e := seeded.Rand(65, 0), open(t, engine.Options{})
	for id := range geo.ID(300) {
		p, side := geo.Point{X: 358*random.Float64() - 179, Y: 120*random.Float64() - 60}, 1+5000*random.Float64()
		check(t, e.Update(geo.Report{ID: id, Point: p}))
		cells, err := collectAll(e.Now().Of(id).Density(engine.Grid{Distance: side}))
		check(t, err)
		b := cells[0].Box
		width, height := fixed.Earth.Distance(b.Min, geo.Point{X: b.Max.X, Y: b.Min.Y}), fixed.Earth.Distance(b.Min, geo.Point{X: b.Min.X, Y: b.Max.Y})
		inside := min(p.X-b.Min.X, p.Y-b.Min.Y, b.Max.X-p.X, b.Max.Y-p.Y) > -1e-7
		if !inside || math.Abs(width/side-1) > 0.03 || math.Abs(height/side-1) > 0.01 {
			t.Fatalf("%v is in %v, of %v by %v m; want a side of %v m", p, b, width, height, side)
		}
	}
}

func TestBadGridsAreRefused(t *testing.T) {
	earth, yard := open(t, engine.Options{}).Now(), openYard()
	defer yard.Close()
	wantRefusals(t, map[string]error{
		"needs exactly one": errorOf(earth.Density(engine.Grid{})),
		"one of Degrees":    errorOf(earth.Density(engine.Grid{Degrees: 1, Distance: 1})),
		"at least 1e-07":    errorOf(earth.Density(engine.Grid{Degrees: 1e-8})),
		"side is -":         errorOf(earth.Density(engine.Grid{Distance: -1})),
		"side is NaN":       errorOf(earth.Density(engine.Grid{Degrees: math.NaN()})),
		"side is +Inf":      errorOf(earth.Density(engine.Grid{Distance: math.Inf(1)})),
		"has no degrees":    errorOf(yard.Now().Density(engine.Grid{Degrees: 1})),
	})
}

func TestDensityStopsPromptly(t *testing.T) {
	view := sealedWith(t, spiral(func(int) geo.ID { return 1 })).During(geo.MinTime, geo.MaxTime)
	countdown.Stops(t, stopRows/query.PollEvery, func(ctx context.Context) error {
		return firstError(view.Context(ctx).Density(engine.Grid{Distance: 10}))
	})
}
