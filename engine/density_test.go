package engine_test

import (
	"context"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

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
		for range 40 {
			id, at, load := geo.ID(w.IntN(wanderers)), geo.Time(w.IntN(wanderEnd)), geo.Number("load", float64(w.IntN(3)))
			w.world.Set(id, at, load)
			check(t, w.engine.Set(id, at, load))
		}
		laden, err := engine.ParseCondition("load > 0")
		check(t, err)
		for range 20 {
			view, model := w.views()
			switch at := geo.Time(w.IntN(wanderEnd)); w.IntN(5) {
			case 0:
				view, model = w.engine.At(at), w.world.At(at)
			case 1:
				view, model = w.engine.Now(), w.world.Now(0)
			}
			if w.IntN(3) == 0 {
				view, model = view.Where(laden), model.Where("load > 0")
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

// Each cell is checked against the count of objects in a box just inside it, and in one just round it.
func TestInterpolatedDensityCountsWhoeverPasses(t *testing.T) {
	wanderings(t, 66, func(t *testing.T, w wandering) {
		hair, all := 2/w.space.StepsPerUnit(), w.Space.Bounds()
		for range 3 {
			plain, _ := w.views()
			view, grid := plain.Interpolated(3*time.Millisecond), engine.Grid{Distance: w.Size / 2}
			cells, err := collectAll(view.Density(grid))
			check(t, err)
			objectsIn := func(b geo.Box, margin float64) int {
				b.Min = geo.Point{X: max(b.Min.X, all.Min.X) - margin, Y: max(b.Min.Y-margin, all.Min.Y-min(margin, 0))}
				b.Max = geo.Point{X: min(b.Max.X, all.Max.X) + margin, Y: min(b.Max.Y+margin, all.Max.Y+min(margin, 0))}
				if b.Min.X > b.Max.X || b.Min.Y > b.Max.Y {
					return 0
				}
				n, err := view.In(wrapped(w.Space, b)).Count()
				check(t, err)
				return n
			}
			reports := 0
			for _, c := range cells {
				if least, most := objectsIn(c.Box, -hair), objectsIn(c.Box, hair); c.Objects < least || c.Objects > most {
					t.Fatalf("%v: from %d to %d objects pass it", c, least, most)
				}
				reports += c.Reports
			}
			if want, err := collectAll(plain.Reports()); err != nil || reports != len(want) {
				t.Fatalf("the cells have %d reports of %d: %v", reports, len(want), err)
			}
		}
	})
}

// wrapped brings the longitudes of a box back to the Earth's.
func wrapped(space geo.Space, b geo.Box) geo.Box {
	switch {
	case space.IsPlane():
	case b.Max.X-b.Min.X >= 360:
		b.Min.X, b.Max.X = -180, 180
	default:
		b.Min.X, b.Max.X = math.Remainder(b.Min.X, 360), math.Remainder(b.Max.X, 360)
	}
	return b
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
	// One step passes 55,000 cells.
	e := sealedWith(t, []geo.Report{report(1, 0, 0, 0), report(1, 1000, 10, 0)})
	countdown.Stops(t, stopRows/query.PollEvery, func(ctx context.Context) error {
		return firstError(e.During(0, 1000).Interpolated(time.Second).Context(ctx).Density(engine.Grid{Distance: 20}))
	})
}
