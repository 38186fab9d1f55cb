package engine_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/shape"
	"github.com/mmgrid/mmgrid/internal/oracle"
	"github.com/mmgrid/mmgrid/internal/oracle/draw"
)

func subscribe(t testing.TB, e *engine.Engine, options engine.SubscribeOptions) *engine.Subscription {
	t.Helper()
	s, err := e.Subscribe(options)
	check(t, err)
	t.Cleanup(s.Close)
	return s
}

// pendingEvents returns the events so far.
func pendingEvents(t testing.TB, s *engine.Subscription) (events []engine.Event) {
	t.Helper()
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	for event, err := range s.Events(ended) {
		if !errors.Is(err, context.Canceled) {
			check(t, err)
			events = append(events, event)
		}
	}
	return events
}

type membership struct {
	fence string
	id    geo.ID
}

// A fenceModel follows an engine by working out every membership after each change.
type fenceModel struct {
	*draw.Scene
	t            *testing.T
	options      engine.Options
	engine       *engine.Engine
	subscription *engine.Subscription
	space        *fixed.Space
	world        *oracle.World
	fences       map[string]engine.Fence
	members      map[membership]bool
	now          geo.Time
}

func (m *fenceModel) open() {
	m.options.Workers = 1 + m.IntN(3)
	m.engine = open(m.t, m.options)
	m.subscription = subscribe(m.t, m.engine, engine.SubscribeOptions{From: 1})
}

func (m *fenceModel) newest(id geo.ID) (geo.Report, bool) {
	if reports := m.world.Now(0).Of(id).Reports(); len(reports) > 0 {
		return reports[0], true
	}
	return geo.Report{}, false
}

// change makes one random change, and returns the crossings that it should cause.
func (m *fenceModel) change() (crossings []string) {
	id, name, tag := geo.ID(m.IntN(5)), fmt.Sprint("fence ", m.IntN(5)), []string{"a", "b"}[m.IntN(2)]
	m.now++
	at := m.now - geo.Time(m.IntN(4)/3*m.IntN(30))
	switch m.IntN(20) {
	case 0, 1, 2:
		m.fences[name] = engine.Fence{Name: name, Region: m.Region(), Tags: [][]string{nil, nil, {"a"}, {"a", "b"}}[m.IntN(4)]}
		check(m.t, m.engine.SetFences(m.fences[name]))
	case 3:
		found, err := m.engine.DropFence(name)
		if _, want := m.fences[name]; err != nil || found != want {
			m.t.Fatalf("dropping %q: got %v, %v", name, found, err)
		}
		delete(m.fences, name)
	case 4, 5, 6:
		m.world.Tag(id, tag)
		check(m.t, m.engine.Tag(id, tag))
	case 7:
		m.world.Untag(id, tag)
		check(m.t, m.engine.Untag(id, tag))
	case 8:
		m.world.Remove(id, m.now)
		check(m.t, m.engine.Remove(id, m.now))
	case 9:
		if !m.options.NoHistory {
			m.world.Forget(id, m.now-10, m.now)
			check(m.t, m.engine.Forget(id, m.now-10, m.now))
		}
	default:
		return m.move(geo.Report{ID: id, Time: at, Point: m.Point()})
	}
	return nil
}

func (m *fenceModel) move(r geo.Report) (crossings []string) {
	before, was := m.newest(r.ID)
	m.world.Update(r)
	check(m.t, m.engine.Update(r))
	after, _ := m.newest(r.ID)
	from, _ := m.space.Pos(before.Point)
	to, _ := m.space.Pos(after.Point)
	for _, f := range m.fences {
		area, _ := shape.Prepare(m.space, f.Region)
		applies := len(m.world.Now(0).Of(r.ID).Tagged(f.Tags...).IDs()) > 0
		if was && applies && from != to && !area.Contains(from) && !area.Contains(to) && shape.Meets(area, shape.Step(m.space, from, to)) {
			crossings = append(crossings, fmt.Sprint(engine.Cross, membership{f.Name, r.ID}))
		}
	}
	return crossings
}

// expect compares the pending events with the difference in membership.
func (m *fenceModel) expect(want []string) {
	members := map[membership]bool{}
	for _, f := range m.fences {
		for _, id := range m.world.Now(0).In(f.Region).Tagged(f.Tags...).IDs() {
			members[membership{f.Name, id}] = true
		}
	}
	for member := range members {
		if !m.members[member] {
			want = append(want, fmt.Sprint(engine.Enter, member))
		}
	}
	for member := range m.members {
		if !members[member] {
			want = append(want, fmt.Sprint(engine.Exit, member))
		}
	}
	m.members = members
	var got []string
	for _, event := range pendingEvents(m.t, m.subscription) {
		got = append(got, fmt.Sprint(event.Kind, membership{event.Fence, event.ID}))
		if r, present := m.newest(event.ID); present && (event.Time != r.Time || event.Point != r.Point) {
			m.t.Fatalf("%+v is not at the newest report %+v", event, r)
		}
	}
	slices.Sort(got)
	slices.Sort(want)
	if !slices.Equal(got, want) {
		m.t.Fatalf("change %d: got %q, want %q", m.now, got, want)
	}
}

func (m *fenceModel) reopen() {
	if m.IntN(2) == 0 {
		check(m.t, m.engine.Compact())
	}
	check(m.t, m.engine.Close())
	m.open()
	got, err := m.engine.Fences()
	check(m.t, err)
	want := slices.SortedFunc(maps.Values(m.fences), func(a, b engine.Fence) int { return cmp.Compare(a.Name, b.Name) })
	if len(got)+len(want) > 0 && !reflect.DeepEqual(got, want) {
		m.t.Fatalf("reopened with %v, want %v", got, want)
	}
	check(m.t, m.engine.SetFences(want...)) // as a program does at each start
	m.expect(nil)
}

func TestEventsAreExactlyTheChangesOfMembership(t *testing.T) {
	for i, scene := range draw.Scenes(64) {
		t.Run(scene.Name, func(t *testing.T) {
			m := fenceModel{Scene: scene, t: t, world: oracle.New(scene.Space), fences: map[string]engine.Fence{}}
			m.options = engine.Options{Space: scene.Space, NoHistory: i%3 == 0, Dir: t.TempDir()}
			m.world.NoHistory = m.options.NoHistory
			m.space, _ = fixed.NewSpace(scene.Space)
			m.open()
			for m.now < 300 {
				if m.expect(m.change()); m.now%140 == 0 {
					m.reopen()
				}
			}
		})
	}
}

func squareFence(name string, x, y float64, tags ...string) engine.Fence {
	return engine.Fence{Name: name, Region: geo.Box{Min: geo.Point{X: x, Y: y}, Max: geo.Point{X: x + 1, Y: y + 1}}, Tags: tags}
}

func TestExpiryNotifiesOnlyTheFencesThatTheObjectWasIn(t *testing.T) {
	for _, noHistory := range []bool{false, true} {
		var clock handClock
		e := open(t, engine.Options{Clock: clock.now, ExpireAfter: 20 * time.Millisecond, NoHistory: noHistory})
		check(t, e.SetFences(squareFence("here", 0, 0, "van"), squareFence("buses", 0, 0, "bus"), squareFence("there", 5, 5)))
		check(t, errors.Join(e.Tag(1, "van"), e.Update(report(1, 7, 0.5, 0.5))))
		s := subscribe(t, e, engine.SubscribeOptions{})
		clock.advance(time.Second)
		eventually(t, "the object expired", func() bool { return e.Stats().Objects == 0 })
		subscribe(t, e, engine.SubscribeOptions{}) // waits for the sweep to let go of its shard
		want := []engine.Event{{Seq: 1, Kind: engine.Exit, Fence: "here", ID: 1, Time: 7, Point: geo.Point{X: 0.5, Y: 0.5}}}
		if got := pendingEvents(t, s); !slices.Equal(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}

func TestNoEventHappensWithinTheClearance(t *testing.T) {
	checked := 0
	for _, scene := range draw.Scenes(65) {
		e := open(t, engine.Options{Space: scene.Space, NoHistory: true, Workers: 1})
		space, _ := fixed.NewSpace(scene.Space)
		check(t, e.SetFences(engine.Fence{Name: "not its", Region: scene.Region(), Tags: []string{"other"}}))
		if d, err := e.Clearance(1, scene.Point()); err != nil || !math.IsInf(d, 1) {
			t.Fatalf("%s: with no fence that applies, got %v, %v", scene.Name, d, err)
		}
		check(t, e.SetFences(engine.Fence{Name: "a", Region: scene.Region()}, engine.Fence{Name: "b", Region: scene.Region()}))
		s := subscribe(t, e, engine.SubscribeOptions{})
		for i := range geo.Time(200) {
			p := scene.Point()
			q := scene.Near(p, scene.Float64())
			clearance, err := e.Clearance(1, p)
			check(t, errors.Join(err, e.Update(geo.Report{ID: 1, Time: 2 * i, Point: p})))
			pendingEvents(t, s)
			check(t, e.Update(geo.Report{ID: 1, Time: 2*i + 1, Point: q}))
			for _, event := range pendingEvents(t, s) {
				// A step is straight in the coordinates, and near a pole that is a detour.
				if d := space.Distance(p, event.Point); d < clearance && event.Kind != engine.Cross {
					t.Fatalf("%s: %+v is %v from %v, whose clearance is %v", scene.Name, event, d, p, clearance)
				}
				if clearance > 0 {
					checked++
				}
			}
		}
	}
	if checked < 50 {
		t.Errorf("only %d events followed a clearance above 0", checked)
	}
}

func TestBadFencesAreRefusedWhole(t *testing.T) {
	e := open(t, engine.Options{})
	good, huge := squareFence("good", 0, 0), geo.Polygon{{Outline: make(geo.Ring, geo.MaxVertices+1)}}
	_, outside := e.Clearance(1, geo.Point{Y: 91})
	_, future := e.Subscribe(engine.SubscribeOptions{From: 2})
	_, last := e.Subscribe(engine.SubscribeOptions{From: math.MaxUint64})
	_, impatient := e.Subscribe(engine.SubscribeOptions{Patience: -1})
	wantRefusals(t, map[string]error{
		"no name":           e.SetFences(good, squareFence("", 0, 0)),
		"257 bytes":         e.SetFences(good, squareFence(strings.Repeat("x", engine.MaxFenceNameLength+1), 0, 0)),
		"control":           e.SetFences(good, squareFence("a\nb", 0, 0)),
		"two fences":        e.SetFences(good, good),
		"no region":         e.SetFences(good, engine.Fence{Name: "nil"}),
		"tag is empty":      e.SetFences(good, squareFence("a", 0, 0, "")),
		"17 tags":           e.SetFences(good, squareFence("a", 0, 0, strings.Split("abcdefghijklmnopq", "")...)),
		"polygon has":       e.SetFences(good, engine.Fence{Name: "huge", Region: huge}),
		"vertices in all":   e.SetFences(slices.Repeat([]engine.Fence{{Region: huge}}, 1000)...),
		"1000001 fences":    e.SetFences(make([]engine.Fence, engine.MaxFences+1)...),
		"latitude":          outside,
		"event 2 is beyond": future,
		"615 is beyond":     last,
		"Patience":          impatient,
	})
	if fences, err := e.Fences(); len(fences) > 0 || err != nil {
		t.Errorf("got %v, %v; want no fence", fences, err)
	}
}

func TestFencesAndNotesRespectReadOnlyAndClose(t *testing.T) {
	dir := t.TempDir()
	closed := open(t, engine.Options{Dir: dir})
	s := subscribe(t, closed, engine.SubscribeOptions{})
	check(t, errors.Join(closed.SetFences(squareFence("a", 0, 0)), closed.Close()))
	for want, e := range map[error]*engine.Engine{engine.ErrClosed: closed, engine.ErrReadOnly: open(t, engine.Options{Dir: dir, ReadOnly: true})} {
		_, dropped := e.DropFence("a")
		for i, err := range []error{dropped, e.SetFences(squareFence("b", 0, 0)), e.AddNotes(engine.Note{Text: "a"})} {
			if !errors.Is(err, want) {
				t.Errorf("call %d: got %v, want %v", i, err, want)
			}
		}
	}
	_, listed := closed.Fences()
	_, measured := closed.Clearance(1, geo.Point{})
	_, subscribed := closed.Subscribe(engine.SubscribeOptions{})
	for i, err := range []error{listed, measured, subscribed, errorOf(s.Events(t.Context())), errorOf(closed.Now().Notes(engine.Search{}))} {
		if !errors.Is(err, engine.ErrClosed) {
			t.Errorf("call %d after Close: got %v", i, err)
		}
	}
}
