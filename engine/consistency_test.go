package engine_test

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle/await"
	"github.com/mmgrid/mmgrid/internal/tuning"
)

// A storm is a fleet in which every report jumps to another cell. An object's kind
// is its ID modulo 4, and all of a report follows from its ID and time, so a reader
// can tell on its own whether an answer could be true.
const (
	insider  = iota // always in the yard, and always tagged
	outsider        // never in the yard, though in the same cells
	visitor         // in and out, and now and then removed
	impostor        // in the yard, and tagged, but never both at once

	stormObjects = 400
	stormWriters = 4
)

var (
	yard       = geo.Box{Max: geo.Point{X: 100, Y: 100}}
	yardCentre = geo.Point{X: 50, Y: 50}
)

func stormReport(id geo.ID, t geo.Time) geo.Report {
	random := rand.NewPCG(uint64(id), uint64(t))
	r := report(id, t, float64(random.Uint64()%101), float64(random.Uint64()%101))
	if id%4 == outsider || id%4 != insider && t%2 == 0 {
		r.Point.X = 101 + float64(random.Uint64()%3)
	}
	r.Velocity = geo.Moving(0, float64(random.Uint64()%360))
	return r
}

type storm struct {
	*engine.Engine
	// Each writer's objects have all reported its finished time, and none later than
	// its started one.
	started, finished [stormWriters]atomic.Int64
}

func writerOf(id geo.ID) int { return int(id) / (stormObjects / stormWriters) }

func (s *storm) write(writer int, t geo.Time) (err error) {
	s.started[writer].Store(int64(t))
	var batch []geo.Report
	for id := range geo.ID(stormObjects) {
		if writerOf(id) == writer {
			batch = append(batch, stormReport(id, t))
		}
	}
	each := func(kind geo.ID, do func(geo.Report) error) {
		for _, r := range batch {
			if err == nil && r.ID%4 == kind {
				err = do(r)
			}
		}
	}
	each(impostor, func(r geo.Report) error { return s.Untag(r.ID, "staff") })
	if t%5 == 0 {
		each(visitor, func(r geo.Report) error { return s.Remove(r.ID, t) })
	}
	if writer%2 == 1 {
		for kind := range geo.ID(4) {
			each(kind, s.Update)
		}
	} else if err == nil {
		err = s.UpdateBatch(batch)
	}
	if t%2 == 0 {
		each(impostor, func(r geo.Report) error { return s.Tag(r.ID, "staff") })
	}
	s.finished[writer].Store(int64(t))
	return err
}

// implausible returns why the IDs cannot be those of a view of the yard.
func implausible(ids []geo.ID, staffOnly bool) error {
	slices.Sort(ids)
	insiders := 0
	for i, id := range ids {
		switch {
		case i > 0 && id == ids[i-1]:
			return fmt.Errorf("object %d is there twice", id)
		case id%4 == insider:
			insiders++
		case id%4 == outsider || staffOnly:
			return fmt.Errorf("object %d never matched", id)
		}
	}
	if insiders != stormObjects/4 {
		return fmt.Errorf("%d objects that always matched are missing", stormObjects/4-insiders)
	}
	return nil
}

func (s *storm) askIDs(v engine.View, staffOnly bool) error {
	ids, err := v.IDs(nil)
	if err != nil {
		return err
	}
	if n, err := v.Count(); err != nil || n < stormObjects/4 || n > stormObjects*3/4 || staffOnly && n != stormObjects/4 {
		return fmt.Errorf("counted %d: %w", n, err)
	}
	return implausible(ids, staffOnly)
}

// oldest returns, by writer, the time of the oldest reports that may still be current.
func (s *storm) oldest() (times [stormWriters]geo.Time) {
	for writer := range times {
		times[writer] = geo.Time(s.finished[writer].Load())
	}
	return times
}

func (s *storm) askPositions(v engine.View, staffOnly bool) error {
	oldest := s.oldest()
	positions, err := v.Positions(nil)
	if err != nil {
		return err
	}
	var ids []geo.ID
	for _, p := range positions {
		t, newest := oldest[writerOf(p.ID)], geo.Time(s.started[writerOf(p.ID)].Load())
		for t <= newest && stormReport(p.ID, t).Point != p.Point {
			t++
		}
		if t > newest || p.Point.X > yard.Max.X {
			return fmt.Errorf("%v was not so during the query, or is not in the yard", p)
		}
		ids = append(ids, p.ID)
	}
	return implausible(ids, staffOnly)
}

func (s *storm) askReports(v engine.View, staffOnly bool) error {
	oldest := s.oldest()
	var ids []geo.ID
	for r, err := range v.Reports() {
		writer := writerOf(r.ID)
		switch {
		case err != nil:
			return err
		case r != stormReport(r.ID, r.Time) || r.Point.X > yard.Max.X:
			return fmt.Errorf("%v is torn, or not in the yard", r)
		case r.Time < oldest[writer] || r.Time > geo.Time(s.started[writer].Load()):
			return fmt.Errorf("%v was not current during a query that began at %d", r, oldest[writer])
		}
		ids = append(ids, r.ID)
	}
	return implausible(ids, staffOnly)
}

// askNearest asks for so many that every insider must be among them.
func (s *storm) askNearest(v engine.View, staffOnly bool) error {
	k := stormObjects * 3 / 4
	if staffOnly {
		k = stormObjects / 4
	}
	near, err := v.Nearest(nil, yardCentre, k)
	if err != nil {
		return err
	}
	var ids []geo.ID
	for i, n := range near {
		if i > 0 && n.Distance < near[i-1].Distance || n.Point.X > yard.Max.X {
			return fmt.Errorf("%v is out of place", n)
		}
		ids = append(ids, n.ID)
	}
	return implausible(ids, staffOnly)
}

func TestAnswersHoldWhileEveryObjectJumps(t *testing.T) {
	for name, options := range map[string]engine.Options{
		"small cells":       {Workers: 3, CellSize: 4, NoHistory: true},
		"one crowded cell":  {Workers: 2, CellSize: 1000, NoHistory: true},
		"retuning, sealing": {Workers: 4},
	} {
		t.Run(name, func(t *testing.T) {
			// With more threads than cores, the system pauses them at any instruction.
			defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(runtime.NumCPU() + 6))
			options.Space = geo.Plane(geo.Box{Max: geo.Point{X: 200, Y: 200}})
			*tuning.Of(&options) = tuning.Settings{AlwaysRebuild: !options.NoHistory, SharedRows: 1, FragmentRows: 2048}
			s := &storm{Engine: open(t, options)}
			for id := range geo.ID(stormObjects / 4) {
				check(t, s.Tag(4*id+insider, "staff"))
			}
			s.rage(t)
		})
	}
}

// rage goes on until every writer and every reader has done enough.
func (s *storm) rage(t *testing.T) {
	const enoughRounds, enoughQueries = 80, 40
	var threads sync.WaitGroup
	readers := []func(engine.View, bool) error{s.askIDs, s.askIDs, s.askPositions, s.askReports, s.askNearest}
	asked := make([]atomic.Int64, len(readers))
	goesOn := func() bool {
		behind := false
		for writer := range stormWriters {
			behind = behind || s.finished[writer].Load() < enoughRounds
		}
		for reader := range readers {
			behind = behind || asked[reader].Load() < enoughQueries
		}
		return behind && !t.Failed()
	}
	await.Watchdog(t, "neither writers nor readers starve")
	for writer := range stormWriters {
		check(t, s.write(writer, 1))
	}
	for writer := range stormWriters {
		threads.Go(func() {
			for round := geo.Time(2); goesOn(); round++ {
				if err := s.write(writer, round); err != nil {
					t.Error(err)
				}
			}
		})
	}
	for reader, ask := range readers {
		threads.Go(func() {
			for turn := 0; goesOn(); turn++ {
				v, staffOnly := s.Now().In(yard), turn%4 == 0
				if staffOnly {
					v = v.Tagged("staff")
				}
				if err := ask(v, staffOnly); err != nil {
					t.Errorf("with staffOnly %v: %v", staffOnly, err)
				}
				asked[reader].Add(1)
			}
		})
	}
	threads.Wait()
}

func TestAnUpdateIsInEveryViewOnceItHasReturned(t *testing.T) {
	options := engine.Options{Workers: 3}
	*tuning.Of(&options) = tuning.Settings{AlwaysRebuild: true, FragmentRows: 16, SealRows: 64}
	e := open(t, options)
	var writers sync.WaitGroup
	for id := range geo.ID(6) {
		writers.Go(func() {
			for now := range geo.Time(200) {
				r := report(id, now, float64(now%90), float64(id))
				r.Velocity = geo.Moving(0, 0)
				err := e.Update(r)
				for i, v := range []engine.View{e.Now(), e.At(now), e.During(now, now), e.Predict(now + 1000)} {
					if n, countErr := v.In(geo.Circle{Center: r.Point, Radius: 1}).Count(); n != 1 || err != nil || countErr != nil {
						t.Errorf("view %d has %d objects after %v: %v, %v", i, n, r, err, countErr)
						return
					}
				}
			}
		})
	}
	writers.Wait()
}
