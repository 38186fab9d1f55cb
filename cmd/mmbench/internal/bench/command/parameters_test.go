package command

import (
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/report"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/mmgrid"
	"github.com/mmgrid/mmgrid/geo"
)

// A spy is the engine, and notes the parameters that reach it.
type spy struct {
	*mmgrid.Index
	seen *sync.Map
}

func (s spy) Range(thread int, dst []geo.ID, box geo.Box) ([]geo.ID, error) {
	s.note(box)
	return s.Index.Range(thread, dst, box)
}

func (s spy) Positions(thread int, dst []index.Position, box geo.Box) ([]index.Position, error) {
	s.note(box)
	return s.Index.Positions(thread, dst, box)
}

func (s spy) Past(thread int, dst []geo.ID, box geo.Box, from, to geo.Time) ([]geo.ID, error) {
	s.note(box)
	return s.Index.Past(thread, dst, box, from, to)
}

func (s spy) Predict(thread int, dst []geo.ID, box geo.Box, t geo.Time) ([]geo.ID, error) {
	s.note(box)
	return s.Index.Predict(thread, dst, box, t)
}

func (s spy) note(box geo.Box) {
	if side := geo.Earth.Distance(box.Min, geo.Point{X: box.Min.X, Y: box.Max.Y}); 6999 < side && side < 7001 {
		s.seen.Store("window", true)
	}
}

func (s spy) Nearest(thread int, dst []geo.ID, p geo.Point, k int) ([]geo.ID, error) {
	if k == 7 {
		s.seen.Store("k", true)
	}
	return s.Index.Nearest(thread, dst, p, k)
}

func TestEveryParameterReachesTheIndexOrIsSaidNotTo(t *testing.T) {
	if testing.Short() {
		t.Skip("it runs every experiment again")
	}
	own := index.Parameter{Name: "own", Max: 10}
	for _, e := range bench.Experiments() {
		if slices.Contains([]string{"storage", "floor", "fences", "standing", "pairs", "shapes", "tracks", "roads", "persistent"}, e.Name) { // they open no index by name
			continue
		}
		var seen sync.Map
		kind := mmgrid.Kind
		kind.Parameters, kind.Open = []index.Parameter{own}, func(c index.Config) (index.Index, error) {
			if own.In(c) == 7 && c.Silence == 2*7*time.Second {
				seen.Store("own and interval", true)
			}
			x, err := mmgrid.Open(c)
			return spy{x, &seen}, err
		}
		line := e.Name + " --objects 100 --rounds 2 --threads 1 --window 49 --k 7 --interval 7s --ratio 20 --set own=7 --repetitions 1"
		if value, ok := map[string]string{"service": "100000", "cells": "5000", "slots": "1", "batch": "10", "objects": "100", "past": "6"}[e.Name]; ok {
			line += " --values " + value
		}
		var out, errs strings.Builder
		if status := (Program{Kinds: []index.Kind{kind}, Stdout: &out, Stderr: &errs}).Run(t.Context(), strings.Fields(line)...); status != 0 {
			t.Fatalf("%s: %s", line, &errs)
		}
		lacks := map[string]string{"k": "window", "past": "k", "recent": "k", "horizons": "k"}[e.Name]
		for _, parameter := range []string{"own and interval", "window", "k"} {
			_, reached := seen.Load(parameter)
			if said := strings.Contains(out.String(), "depends on --"+parameter+"."); reached == (parameter == lacks) || said == reached {
				t.Errorf("%s: %s reached the index: %v; it is said not to: %v", e.Name, parameter, reached, said)
			}
		}
		if strings.Contains(out.String(), "depends on --ratio") {
			t.Errorf("%s takes no ratio", e.Name)
		}
	}
}

func TestTheRatioSetsTheNumberOfQueries(t *testing.T) {
	for _, line := range []string{"window --values 1,2", "batch --values 1,2", "past --values 1,2"} {
		rows := results(t, line+" --objects 100 --rounds 2 --ratio 20 --index engine").Rows
		if slices.ContainsFunc(rows, func(r report.Row) bool { return r.Queries.Calls != 5 }) {
			t.Errorf("%s: rows %+v", line, rows)
		}
	}
}
