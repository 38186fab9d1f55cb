package engine_test

// One scenario of updates and queries is drawn for each seed and scene. It is given to
// the oracle and to several engines that differ in all that must not matter, and
// every answer is compared. For a long run:
//
//	go test ./engine -run TestEveryQuery -seeds 500 -timeout 0

import (
	"flag"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle"
	"github.com/mmgrid/mmgrid/internal/oracle/draw"
	"github.com/mmgrid/mmgrid/internal/storage/vfs/crashfs"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
	"github.com/mmgrid/mmgrid/internal/tuning"
)

var (
	storySeeds     = flag.Uint64("seeds", 1, "how many seeds the property test tries")
	firstStorySeed = flag.Uint64("first-seed", 1, "the first seed of the property test")
)

func TestEveryQueryOnEveryViewAgreesWithTheOracle(t *testing.T) {
	kernel := simd.Kernel()
	t.Cleanup(func() { _ = simd.Use(kernel) })
	for seed := *firstStorySeed; seed < *firstStorySeed+*storySeeds; seed++ {
		for _, scene := range draw.Scenes(seed) {
			t.Run(fmt.Sprint(seed, " ", scene.Name), func(t *testing.T) {
				s := newScenario(t, scene)
				for range storyTicks {
					s.now += s.tick
					for range 1 + s.IntN(3) {
						s.change()
					}
					s.ask(s.drawView())
				}
			})
		}
	}
}

const storyTicks = 60

var storyTags = []string{"bus", "free", "red"}

type scenario struct {
	*draw.Scene
	t         *testing.T
	world     *oracle.World
	instances []*instance

	tick, start, now geo.Time
	ids              []geo.ID
	places           map[geo.ID]geo.Point
	told             []geo.Report
}

// A instance is one of the engines that run a scenario.
type instance struct {
	*engine.Engine
	options    engine.Options
	kernel     string
	collection string
	flush      func() error
}

// scenarioClock is later than any report of a scenario.
const scenarioClock geo.Time = 1_800_000_000_000

func oneOf[T any](s *scenario, choices ...T) T { return choices[s.IntN(len(choices))] }

func newScenario(t *testing.T, scene *draw.Scene) *scenario {
	s := &scenario{Scene: scene, t: t, world: oracle.New(scene.Space), places: map[geo.ID]geo.Point{}}
	s.world.NoHistory = s.IntN(6) == 0
	s.tick = oneOf[geo.Time](s, 20, 1000, 1000, 1_800_000)
	s.start = oneOf(s, 0, scenarioClock-storyTicks*s.tick) - storyTicks/2*s.tick
	s.now = s.start
	for i := range 3 {
		s.addInstance(i > 0)
	}
	s.world.Compare = s.instances[0].Compare
	for i := range oneOf(s, 3, 12, 40, 40, 250) {
		name := oneOf(s, fmt.Sprint(i), fmt.Sprint(s.Int64()), fmt.Sprint("0", s.IntN(1000), "-", i))
		var id geo.ID
		s.applyToAll(func(l *instance) (err error) {
			id, err = l.ID(name) // Each issues the same.
			return err
		})
		s.ids, s.places[id] = append(s.ids, id), s.Point()
	}
	return s
}

// addInstance opens an engine, which is as users get it unless it is odd.
func (s *scenario) addInstance(odd bool) {
	l := &instance{kernel: simd.Kernels()[0], options: engine.Options{Space: s.Space, NoHistory: s.world.NoHistory, Clock: scenarioClock.Time}}
	options, settings := &l.options, tuning.Of(&l.options)
	if odd {
		l.kernel = oneOf(s, simd.Kernels()...)
		options.Workers, options.CellSize = oneOf(s, 1, 2, 3, 7), s.Size*oneOf(s, 0, 1e-4, 0.03, 0.3, 10)
		*settings = tuning.Settings{
			AlwaysRebuild: s.IntN(4) > 0, SharedRows: oneOf(s, 0, 2), Shards: oneOf(s, 0, 1, 2, 8, 64),
			FragmentRows: oneOf(s, 4, 16, 128), SealRows: oneOf(s, 0, 8, 64, 512),
			SlotLength: s.ticks(oneOf(s, 0, 1, 7, 1000)),
		}
		l.collection = oneOf(s, "", "vans")
		if s.IntN(4) == 0 {
			options.Dir, options.MemoryLimit = "store", oneOf[int64](s, 0, 1)
			settings.FS, settings.LogSize = crashfs.New(), oneOf[int64](s, 0, 8192)
		}
	}
	settings.Unpinned, settings.Flush = true, &l.flush
	l.Engine = collection(s.t, open(s.t, l.options), l.collection)
	s.instances = append(s.instances, l)
}

func (s *scenario) ticks(n int) time.Duration { return time.Duration(n*int(s.tick)) * time.Millisecond }

func (s *scenario) applyToAll(do func(*instance) error) {
	s.t.Helper()
	for _, l := range s.instances {
		check(s.t, simd.Use(l.kernel))
		if err := do(l); err != nil {
			s.t.Fatalf("%v\nwith kernel %s and %+v", err, l.kernel, l.options)
		}
	}
}

// past returns a time of the scenario so far. Most are on a tick, so that they often tie.
func (s *scenario) past() geo.Time {
	back := s.Int64N(1 + int64((s.now-s.start)/s.tick)>>oneOf(s, 0, 3))
	return s.now - geo.Time(back)*s.tick + oneOf[geo.Time](s, 0, 0, 0, 0, -1, 1)*(s.tick/20)
}

func (s *scenario) change() {
	id := oneOf(s, s.ids...)
	switch s.IntN(12) {
	case 0, 1:
		t := oneOf(s, s.now, s.past())
		s.world.Remove(id, t)
		s.applyToAll(func(l *instance) error { return l.Remove(id, t) })
	case 2:
		s.forget(id)
	case 3, 4:
		for range 1 + len(s.ids)/8 {
			id, tag := oneOf(s, s.ids...), oneOf(s, storyTags...)
			s.world.Tag(id, tag)
			s.applyToAll(func(l *instance) error { return l.Tag(id, tag) })
		}
		tag := oneOf(s, storyTags...)
		s.world.Untag(id, tag)
		s.applyToAll(func(l *instance) error { return l.Untag(id, tag) })
	case 5:
		r := s.report()
		s.world.Update(r)
		s.applyToAll(func(l *instance) error { return l.Update(r) })
	case 6:
		s.disturb(oneOf(s, s.instances...))
	default:
		batch := make([]geo.Report, s.IntN(len(s.ids)))
		for i := range batch {
			batch[i] = s.report()
		}
		s.world.Update(batch...)
		s.applyToAll(func(l *instance) error { return l.UpdateBatch(batch) })
	}
}

// disturb finishes an engine's background work, or opens its store anew.
func (s *scenario) disturb(l *instance) {
	if l.options.Dir == "" || s.IntN(3) == 0 {
		check(s.t, l.flush())
		return
	}
	check(s.t, collection(s.t, l.Engine, "").Close())
	l.options.Workers = oneOf(s, 1, 2, 5)
	l.Engine = collection(s.t, open(s.t, l.options), l.collection)
}

func (s *scenario) forget(id geo.ID) {
	a, b := s.past(), s.past()
	from, to := min(a, b), oneOf(s, max(a, b), math.MaxInt64)
	// Without history an engine has no earlier report to go back to, as the oracle has.
	if s.world.NoHistory || s.IntN(5) == 0 {
		from, to = math.MinInt64, math.MaxInt64
	}
	if s.world.NoHistory && len(s.world.Now(0).Of(id).IDs()) > 0 {
		s.world.Untag(id, storyTags...)
	}
	s.world.Forget(id, from, to)
	s.applyToAll(func(l *instance) error { return l.Forget(id, from, to) })
}

// report returns one that is timely, late, or a repeat with or without a change.
func (s *scenario) report() geo.Report {
	id := oneOf(s, s.ids...)
	s.places[id] = s.Near(s.places[id], oneOf(s, 0, 0.01, 0.1, 0.1))
	r := geo.Report{ID: id, Time: s.now, Point: s.places[id], Velocity: s.Velocity(s.ticks(storyTicks).Seconds())}
	switch kind := s.IntN(12); {
	case kind < 2:
		r.Time = s.past()
	case kind == 2:
		r.Point = s.places[oneOf(s, s.ids...)]
	case kind < 6 && len(s.told) > 0:
		old := oneOf(s, s.told[max(len(s.told)-oneOf(s, 3, 10_000), 0):]...)
		r = geo.Report{ID: old.ID, Time: old.Time, Point: oneOf(s, old.Point, old.Point, r.Point), Velocity: oneOf(s, old.Velocity, r.Velocity)}
	}
	s.told = append(s.told, r)
	return r
}

// A drawnView is one view, as the oracle has it and as any engine does.
type drawnView struct {
	want  oracle.View
	start func(*engine.Engine) engine.View
	steps []func(engine.View) engine.View
	about string

	isDuring, isPredicted, isPath, hasRegion bool
	// maxAgeFrom is the time that MaxAge counts back from.
	maxAgeFrom geo.Time
}

func (v *drawnView) on(l *instance) engine.View {
	view := v.start(l.Engine)
	for _, step := range v.steps {
		view = step(view)
	}
	return view
}

func (v *drawnView) addFilter(want oracle.View, step func(engine.View) engine.View, name string, argument any) {
	v.want, v.steps, v.about = want, append(v.steps, step), fmt.Sprintf("%s.%s(%v)", v.about, name, argument)
}

func (s *scenario) drawTime() *drawnView {
	a, b := s.past(), s.past()
	ahead := s.now + geo.Time(oneOf(s, -5, 0, 1, 10, 10, 100))*s.tick + oneOf[geo.Time](s, 0, 7)
	kind := s.IntN(5)
	if s.world.NoHistory {
		kind = s.IntN(3)
	}
	switch kind {
	case 0:
		return &drawnView{want: s.world.Now(scenarioClock), start: (*engine.Engine).Now, about: "Now()", maxAgeFrom: scenarioClock}
	case 1:
		return &drawnView{
			want: s.world.Predict(ahead), start: func(e *engine.Engine) engine.View { return e.Predict(ahead) },
			about: fmt.Sprintf("Predict(%d)", ahead), isPredicted: true, maxAgeFrom: ahead,
		}
	case 2:
		end := ahead + geo.Time(oneOf(s, 1, 4, 12))*s.tick
		return &drawnView{
			want: s.world.PredictDuring(ahead, end), start: func(e *engine.Engine) engine.View { return e.PredictDuring(ahead, end) },
			about: fmt.Sprintf("PredictDuring(%d, %d)", ahead, end), isPredicted: true, isPath: true, maxAgeFrom: ahead,
		}
	case 3:
		return &drawnView{want: s.world.At(a), start: func(e *engine.Engine) engine.View { return e.At(a) }, about: fmt.Sprintf("At(%d)", a), maxAgeFrom: a}
	}
	from, to := oneOf(s, min(a, b), min(a, b), math.MinInt64), oneOf(s, max(a, b), max(a, b), math.MaxInt64)
	return &drawnView{
		want: s.world.During(from, to), start: func(e *engine.Engine) engine.View { return e.During(from, to) },
		about: fmt.Sprintf("During(%d, %d)", from, to), isDuring: true,
	}
}

func (s *scenario) drawView() *drawnView { return s.drawFilters(s.drawTime()) }

func (s *scenario) drawFilters(v *drawnView) *drawnView {
	for range s.IntN(4) {
		switch kind := s.IntN(8); {
		case kind == 0:
			s.filterByIDs(v, s.IntN(2*len(s.ids)))
		case kind == 1:
			tags := slices.Clone(storyTags[s.IntN(3):][:1])
			tags = append(tags, oneOf(s, nil, nil, storyTags[:1], []string{"unheard of"})...)
			v.addFilter(v.want.Tagged(tags...), func(v engine.View) engine.View { return v.Tagged(tags...) }, "Tagged", tags)
		case kind < 4 && v.isDuring:
			d := s.ticks(oneOf(s, 0, 1, 3, 100))
			v.addFilter(v.want.Gap(d), func(v engine.View) engine.View { return v.Gap(d) }, "Gap", d)
		case kind < 4:
			d := time.Duration(max(v.maxAgeFrom-s.past(), 0)) * time.Millisecond
			v.addFilter(v.want.MaxAge(d), func(v engine.View) engine.View { return v.MaxAge(d) }, "MaxAge", d)
		default:
			r := s.Region()
			v.addFilter(v.want.In(r), func(v engine.View) engine.View { return v.In(r) }, "In", r)
			v.hasRegion = true
		}
	}
	return v
}

func (s *scenario) filterByIDs(v *drawnView, n int) {
	ids := make([]geo.ID, n)
	for i := range ids {
		ids[i] = oneOf(s, s.ids...) + oneOf[geo.ID](s, 0, 0, 0, 1)
	}
	v.addFilter(v.want.Of(ids...), func(v engine.View) engine.View { return v.Of(ids...) }, "Of", ids)
}
