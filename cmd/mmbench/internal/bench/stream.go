package bench

import (
	"math"
	"runtime"
	"sync"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/workload"
)

// A Stream is reports in order of time, and the places of queries about them.
type Stream struct {
	Name    string
	Objects int
	Bounds  geo.Box
	// Silence is the greatest age that an object's newest report ever has.
	Silence time.Duration
	// Length is the number of reports, of which the first Load populate an index.
	Length, Load int

	Report func(i int) geo.Report
	Place  func(query int) geo.Point
	Roads  func() [][2]geo.Point // nil if they are not known
}

// Generated returns the endless stream of a fleet, whose load is some rounds.
func Generated(spec workload.Spec, loadRounds int) (Stream, error) {
	f, err := workload.New(spec)
	if err != nil {
		return Stream{}, err
	}
	return Stream{
		Name: spec.Name, Objects: spec.Objects, Bounds: spec.Bounds,
		// An object may be first in one round and last in the next.
		Silence: 2 * spec.Interval,
		Length:  math.MaxInt, Load: loadRounds * spec.Objects,
		Report: f.Report, Place: f.Point,
		// A map with far more roads than objects would cost more than all that moves on it.
		Roads: func() [][2]geo.Point { return f.Roads(50_000 + 2*spec.Objects) },
	}, nil
}

// fill fills dst with the reports from number first on, using every core.
func (s *Stream) fill(dst []geo.Report, first int) {
	parts := runtime.GOMAXPROCS(0)
	var group sync.WaitGroup
	for part := range parts {
		group.Go(func() {
			for i, end := len(dst)*part/parts, len(dst)*(part+1)/parts; i < end; i++ {
				dst[i] = s.Report(first + i)
			}
		})
	}
	group.Wait()
}
