package pastis_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/pastis"
)

func failure[T any](_ T, err error) error { return err }

func TestBadInputIsRefusedByName(t *testing.T) {
	index := harbour()
	defer index.Close()
	for cause, err := range map[string]error{
		"report 1: latitude 91": index.Add(geo.Report{ID: 9}, geo.Report{Point: geo.Point{Y: 91}}),
		"finite bounds":         failure(pastis.New(geo.Plane(geo.Box{}))),
		"no region":             failure(index.Within(nil, nil, 0, 1)),
		"before it starts":      failure(index.Track(nil, 1, 1, 0)),
		"must not be negative":  failure(index.Nearest(nil, geo.Point{}, -1, 0, 1)),
		"not a finite number":   failure(index.Nearest(nil, geo.Point{X: math.NaN()}, 1, 0, 1)),
	} {
		if err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want an error that says %q", err, cause)
		}
	}
	if track, err := index.Track(nil, 9, 0, 0); len(track) > 0 || err != nil {
		t.Errorf("a refused batch left %v, %v", track, err)
	}
}

func TestAClosedIndexSaysSo(t *testing.T) {
	index := harbour()
	index.Close()
	index.Close()
	for i, err := range []error{
		index.Add(geo.Report{}),
		failure(index.Within(nil, geo.Box{}, 0, 1)),
		failure(index.Nearest(nil, geo.Point{}, 1, 0, 1)),
		failure(index.Track(nil, 1, 0, 1)),
	} {
		if !errors.Is(err, pastis.ErrClosed) {
			t.Errorf("call %d: got %v", i, err)
		}
	}
}
