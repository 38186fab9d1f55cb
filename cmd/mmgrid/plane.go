package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/api/request"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

const (
	planeFlag = "plane"
	// fittedPlane is the value of a bare --plane.
	fittedPlane = "fit"
)

// joinPlaneBounds turns "--plane W,S,E,N" into "--plane=W,S,E,N", as the flag
// package takes an optional value only in the second form.
func joinPlaneBounds(args []string) []string {
	i := slices.Index(args, "--"+planeFlag)
	if i < 0 || i+1 == len(args) || !strings.Contains(args[i+1], ",") || strings.Trim(args[i+1], "0123456789+-.,eE ") != "" {
		return args
	}
	return slices.Concat(args[:i], []string{args[i] + "=" + args[i+1]}, args[i+2:])
}

func (f *sourceFlags) setPlane(value string) error {
	f.plane, f.reading.Space = value, geo.Space{}
	if value == fittedPlane {
		return nil
	}
	bounds, err := request.ParseBox(value, true)
	if err != nil {
		return err
	}
	f.reading.Space = geo.Plane(bounds)
	_, err = fixed.NewSpace(f.reading.Space)
	return err
}

// fitPlane reads the files once to choose a plane for them. Standard input is
// kept for the second reading until release is called.
func (f *sourceFlags) fitPlane(cmd *cobra.Command, paths []string) (release func(), err error) {
	release = func() {}
	if len(paths) == 0 {
		return release, usagef("there are no files to fit the plane to; give its bounds, as in --plane 0,0,5000,5000")
	}
	for _, path := range paths {
		if info, err := os.Stat(path); path != "-" && err == nil && !info.IsDir() && !info.Mode().IsRegular() {
			return release, usagef("%s can be read only once; give the plane's bounds, as in --plane 0,0,5000,5000", path)
		}
	}
	if slices.Contains(paths, "-") {
		spool, err := os.CreateTemp("", "mmgrid-*")
		if err != nil {
			return release, fmt.Errorf("keeping standard input to fit --plane: %w", err)
		}
		release = func() { _ = errors.Join(spool.Close(), os.Remove(spool.Name())) }
		f.reading.Stdin = io.TeeReader(stdin(cmd), spool)
		defer func() { f.reading.Stdin = io.NewSectionReader(spool, 0, math.MaxInt64) }()
	}

	const far = 1e15
	everywhere := geo.Box{Min: geo.Point{X: -far, Y: -far}, Max: geo.Point{X: far, Y: far}}
	seen := geo.Box{Min: everywhere.Max, Max: everywhere.Min}
	files, err := f.read(cmd, "measuring", paths, geo.Plane(everywhere), func(batch *write.Batch) error {
		for _, r := range batch.Reports {
			seen.Min = geo.Point{X: min(seen.Min.X, r.Point.X), Y: min(seen.Min.Y, r.Point.Y)}
			seen.Max = geo.Point{X: max(seen.Max.X, r.Point.X), Y: max(seen.Max.Y, r.Point.Y)}
		}
		return nil
	})
	if err != nil {
		warnOfFiles(cmd.ErrOrStderr(), files, err)
		return release, err
	}
	f.reading.Space = geo.Plane(roomAround(seen))
	return release, nil
}

// roomAround returns a square with round edges that holds b and leaves room for
// later reports. Its side is 4 times a power of ten, which just fits 32 bits of steps.
func roomAround(b geo.Box) geo.Box {
	size := max(b.Max.X-b.Min.X, b.Max.Y-b.Min.Y, max(math.Abs(b.Min.X), math.Abs(b.Min.Y))/1e4, 1e-6)
	unit := math.Pow10(int(math.Ceil(math.Log10(size))))
	x, y := math.Round((b.Min.X+b.Max.X)/2/unit), math.Round((b.Min.Y+b.Max.Y)/2/unit)
	return geo.Box{Min: geo.Point{X: (x - 2) * unit, Y: (y - 2) * unit}, Max: geo.Point{X: (x + 2) * unit, Y: (y + 2) * unit}}
}
