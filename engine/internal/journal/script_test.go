package journal_test

// These tests drive a journal through the engine, as a user would. One seeded
// script of changes is played into a store under many kinds of fault, and
// what survives is compared with an engine in memory after the same steps.

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle/await"
	"github.com/mmgrid/mmgrid/internal/storage/vfs"
	"github.com/mmgrid/mmgrid/internal/tuning"
)

const (
	dir    = "fleet"
	stream = "script"
	steps  = 60
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// on returns the options for a store whose segments hold a few rows.
func on(fsys vfs.FS, workers int) engine.Options {
	options := engine.Options{Dir: dir, Workers: workers, SyncEvery: time.Hour}
	*tuning.Of(&options) = tuning.Settings{FS: fsys, Unpinned: true, FragmentRows: 8, SealRows: 24, InlineBytes: 2000}
	return options
}

func reading(options engine.Options) engine.Options {
	options.ReadOnly = true
	return options
}

// open returns an engine that is closed when the test ends.
func open(t testing.TB, options engine.Options) *engine.Engine {
	t.Helper()
	if _, isTest := t.(*testing.T); isTest {
		await.Watchdog(t, "every call to the engine returns")
	}
	e, err := engine.Open(options)
	check(t, err)
	t.Cleanup(func() { _ = e.Close() }) // Its disk may be broken on purpose.
	return e
}

var fleet = []string{"1", "2", "9223372036854775807", "bus-12", "007", "渡轮"}

// play makes a step of the script. With one worker, that is one record after
// those of any new names.
func play(e *engine.Engine, step int) error {
	rng := rand.New(rand.NewPCG(uint64(step), 1))
	var failure error
	object := func() geo.ID {
		id, err := e.ID(fleet[rng.IntN(len(fleet))])
		failure = errors.Join(failure, err)
		return id
	}
	when := func() geo.Time { return geo.Time(1000 * (step - rng.IntN(12))) }
	where := func() geo.Point {
		return geo.Point{X: float64(rng.IntN(3600)-1800) / 10, Y: float64(rng.IntN(160) - 80)}
	}
	word := func() string { return []string{"red", "night bus", "électrique"}[rng.IntN(3)] }

	id, t := object(), when()
	reports := make([]geo.Report, 1+rng.IntN(8))
	for i := range reports {
		if reports[i] = (geo.Report{ID: object(), Time: when(), Point: where()}); rng.IntN(2) == 0 {
			reports[i].Velocity = geo.Moving(30*rng.Float64(), 360*rng.Float64())
		}
	}
	if failure != nil {
		return failure
	}
	switch step % 12 {
	case 2, 7:
		return e.Tag(id, word(), word())
	case 4:
		return e.Remove(id, t+4000)
	case 5:
		return e.AddNotes(engine.Note{ID: id, Time: t, Point: where(), Text: word()})
	case 11:
		if step%24 == 23 {
			_, err := e.DropFence(fleet[step/24])
			return err
		}
		corner := where()
		return e.SetFences(
			engine.Fence{Name: "1", Region: geo.Circle{Center: where(), Radius: 500}, Tags: []string{word()}},
			engine.Fence{Name: "2", Region: geo.Box{Min: corner, Max: geo.Point{X: 10, Y: 85}}},
			engine.Fence{Name: word(), Region: geo.Polygon{{Outline: geo.Ring{{X: 1, Y: 1}, {X: 2, Y: 1}, {X: 1, Y: float64(step)}}}}})
	case 8:
		return e.Forget(id, t-5000, t+5000)
	case 10:
		return e.Untag(id, word())
	default:
		return e.UpdateBatch(reports)
	}
}

func playAtomically(e *engine.Engine, step int) error {
	return e.Advance(stream, uint64(step+1), func() error { return play(e, step) })
}

func playAll(t testing.TB, e *engine.Engine, from, to int) {
	t.Helper()
	for step := from; step < to; step++ {
		check(t, playAtomically(e, step))
	}
}

// answers returns all that an engine can tell, as sorted lines.
func answers(e *engine.Engine) (string, error) {
	var lines []string
	views := map[string]engine.View{
		"now": e.Now(), "soon": e.Predict(1000 * steps),
		"then": e.At(500 * steps), "ever": e.During(geo.MinTime, geo.MaxTime),
	}
	for name, v := range views {
		order := map[geo.ID]int{}
		for r, err := range v.Reports() {
			if errors.Is(err, engine.ErrNoHistory) {
				break
			} else if err != nil {
				return "", err
			}
			order[r.ID]++
			lines = append(lines, fmt.Sprintf("%s %s %03d %d %v %.2f %.1f",
				name, e.Name(r.ID), order[r.ID], r.Time, r.Point, r.Velocity.Speed, r.Velocity.Heading))
		}
		ids, err := v.In(geo.Box{Min: geo.Point{X: -90, Y: -90}, Max: geo.Point{X: 90, Y: 90}}).IDs(nil)
		if err != nil && !errors.Is(err, engine.ErrNoHistory) {
			return "", err
		}
		for _, id := range ids {
			lines = append(lines, fmt.Sprint("inside ", name, " ", e.Name(id)))
		}
	}
	for _, name := range fleet {
		if id, ok := e.Lookup(name); ok && len(must(e.Tags(id))) > 0 {
			lines = append(lines, fmt.Sprintf("tags %s %q", name, must(e.Tags(id))))
		}
	}
	for _, f := range must(e.Fences()) {
		lines = append(lines, strings.TrimSpace(fmt.Sprintf("fence {%s %v %v} %v", f.Name, f.Region, f.Tags, f.Where)))
	}
	for n, err := range e.Now().Notes(engine.Search{}) {
		lines = append(lines, fmt.Sprint("note ", e.Name(must(n, err).ID), " ", n.Time, n.Point, n.Text))
	}
	slices.Sort(lines)
	return strings.Join(lines, "\n"), nil
}

// rehearse returns the answers after each number of steps.
func rehearse(noHistory bool) []string {
	e := must(engine.Open(engine.Options{Workers: 1, NoHistory: noHistory}))
	defer e.Close()
	all := []string{must(answers(e))}
	for step := range steps {
		all = append(all, must(answers(must(e, play(e, step)))))
	}
	return all
}

var expected = sync.OnceValue(func() []string { return rehearse(false) })

func wantAnswers(t testing.TB, e *engine.Engine, want string) {
	t.Helper()
	got, err := answers(e)
	if check(t, err); got != want {
		t.Fatalf("got\n%s\nwant\n%s", got, want)
	}
}

// wantPrefix checks that an engine has exactly the first steps, at least that
// many, and returns how many.
func wantPrefix(t testing.TB, e *engine.Engine, least int) int {
	t.Helper()
	if position := int(e.Position(stream)); position > 0 {
		if wantAnswers(t, e, expected()[position]); position < least {
			t.Fatalf("%d steps are there, but %d were acknowledged", position, least)
		}
		return position
	}
	got, err := answers(e)
	check(t, err)
	extra := slices.Index(expected()[least:], got)
	if extra < 0 {
		t.Fatalf("got\n%s\nwhich no number of steps from %d on gives", got, least)
	}
	return least + extra
}
