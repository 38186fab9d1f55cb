package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/trackio"
)

// maxTraceReports bounds a trace, which is held in memory at 48 bytes a report.
const maxTraceReports = 200_000_000

// ReadTrace reads trace files into a stream, and writes any warnings to w. Their
// reports are replayed in order of time, of which the first fifth is the load.
// Queries are asked at the places of reports.
func ReadTrace(ctx context.Context, paths []string, options trackio.Options, w io.Writer) (*Stream, error) {
	var reports []geo.Report
	ids := map[string]geo.ID{}
	summaries, err := trackio.ReadPaths(ctx, paths, options, func(b *write.Batch) error {
		for i, r := range b.Reports {
			pos, _ := fixed.Earth.Pos(r.Point)
			_, err := fixed.PackVel(r.Velocity)
			if err = errors.Join(err, fixed.Earth.Check(r.Point)); err != nil {
				b.Reject(i, err)
				continue
			}
			name := b.Name(i)
			if _, known := ids[name]; !known {
				ids[strings.Clone(name)] = geo.ID(scatter(len(ids)))
			}
			r.ID, r.Point = ids[name], fixed.Earth.Point(pos)
			reports = append(reports, r)
		}
		if len(reports) > maxTraceReports {
			return fmt.Errorf("the trace has more than %d reports; use a part of it", maxTraceReports)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	for _, s := range summaries {
		if len(s.First) > 0 {
			_, _ = fmt.Fprintf(w, "mmbench: skipped %d bad rows, the first at %s\n", s.Rejected, trackio.Printable(s.First[0].Error()))
		}
	}
	if len(reports) == 0 {
		return nil, errors.New("the trace has no usable report")
	}
	return replay(trackio.Printable(filepath.Base(paths[0])), reports), nil
}

// scatter maps distinct numbers to distinct ones all over 63 bits.
func scatter(n int) uint64 { return uint64(n+1) * 0xff51afd7ed558ccd & math.MaxInt64 }

// replay returns the stream of one report or more, which it sorts.
func replay(name string, reports []geo.Report) *Stream {
	slices.SortStableFunc(reports, func(a, b geo.Report) int { return cmp.Compare(a.Time, b.Time) })
	bounds := geo.Box{Min: reports[0].Point, Max: reports[0].Point}
	var silence geo.Time
	next := map[geo.ID]geo.Time{}
	for _, r := range slices.Backward(reports) {
		bounds.Min = geo.Point{X: min(bounds.Min.X, r.Point.X), Y: min(bounds.Min.Y, r.Point.Y)}
		bounds.Max = geo.Point{X: max(bounds.Max.X, r.Point.X), Y: max(bounds.Max.Y, r.Point.Y)}
		until, reportsAgain := next[r.ID]
		if !reportsAgain {
			until = reports[len(reports)-1].Time
		}
		silence, next[r.ID] = max(silence, until-r.Time), r.Time
	}
	return &Stream{
		Name: name, Objects: len(next), Bounds: bounds,
		Silence: time.Duration(min(silence, math.MaxInt64/geo.Time(time.Millisecond))) * time.Millisecond,
		Length:  len(reports), Load: (len(reports) + 4) / 5,
		Report: func(i int) geo.Report { return reports[i] },
		Place:  func(query int) geo.Point { return reports[scatter(query)>>16%uint64(len(reports))].Point },
	}
}
