package engine_test

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/oracle"
	"github.com/mmgrid/mmgrid/internal/oracle/draw"
)

func someWords(scene *draw.Scene, n int) string {
	vocabulary := []string{"fog", "FOG", "Ice", "harsh", "braking", "Туман", "туман", "ΟΜΊΧΛΗ", "ομίχλη"}
	var words []string
	for range n {
		words = append(words, vocabulary[scene.IntN(len(vocabulary))])
	}
	return strings.Join(words, " ")
}

// scanNotes is the brute-force search, in the order of Notes.
func scanNotes(space *fixed.Space, notes map[engine.Note]bool, search engine.Search, r engine.Ranking, keep func(engine.Note) bool) (matches []engine.Match) {
	wanted := slices.Compact(slices.Sorted(strings.FieldsSeq(strings.ToLower(search.Words))))
	for n := range notes {
		words := strings.Fields(strings.ToLower(n.Text))
		matched := len(slices.DeleteFunc(slices.Clone(wanted), func(w string) bool { return !slices.Contains(words, w) }))
		if !keep(n) || matched < len(wanted) && (search.All || matched == 0) {
			continue
		}
		score := 1 / (1 + space.Distance(r.Point, n.Point)/r.HalfDistance) / (1 + math.Abs(float64(r.Time-n.Time))/float64(r.HalfAge.Milliseconds()))
		if len(wanted) > 0 {
			score *= float64(matched) / math.Sqrt(float64(len(wanted)*len(words)))
		}
		matches = append(matches, engine.Match{Note: n, Score: score})
	}
	slices.SortFunc(matches, func(a, b engine.Match) int {
		return cmp.Or(cmp.Compare(a.Time, b.Time), cmp.Compare(a.ID, b.ID), cmp.Compare(a.Text, b.Text),
			cmp.Compare(a.Point.X, b.Point.X), cmp.Compare(a.Point.Y, b.Point.Y))
	})
	return matches
}

func TestSearchesEqualAScanAcrossRestarts(t *testing.T) {
	for _, scene := range draw.Scenes(68)[:4] {
		options := engine.Options{Space: scene.Space, Dir: t.TempDir(), Workers: 2}
		e, notes := open(t, options), map[engine.Note]bool{}
		space, _ := fixed.NewSpace(scene.Space)
		check(t, e.Tag(3, "van"))
		for round := range 30 {
			batch := make([]engine.Note, 1+scene.IntN(40))
			for i := range batch {
				pos, _ := space.Pos(scene.Point())
				batch[i] = engine.Note{ID: geo.ID(scene.IntN(6)), Time: geo.Time(scene.IntN(100)), Point: space.Point(pos), Text: someWords(scene, 1+scene.IntN(4))}
				notes[batch[i]] = true
			}
			gone := batch[0]
			check(t, errors.Join(e.AddNotes(batch...), e.AddNotes(batch[len(batch)/2:]...), e.Forget(gone.ID, gone.Time, gone.Time+20)))
			for n := range notes {
				if n.ID == gone.ID && n.Time >= gone.Time && n.Time <= gone.Time+20 {
					delete(notes, n)
				}
			}
			switch round {
			case 10:
				check(t, e.Compact())
			case 20:
				check(t, e.Close())
				options.Workers = 3
				e = open(t, options)
			}
			checkSearch(t, scene, space, e, notes)
		}
	}
}

func checkSearch(t *testing.T, scene *draw.Scene, space *fixed.Space, e *engine.Engine, notes map[engine.Note]bool) {
	region := scene.Region()
	area := oracle.New(scene.Space).Region(region)
	views := []struct {
		engine.View
		keep func(engine.Note) bool
	}{
		{e.Now(), func(engine.Note) bool { return true }},
		{e.Now().Tagged("van"), func(n engine.Note) bool { return n.ID == 3 }},
		{e.At(70).MaxAge(30*time.Millisecond).Of(1, 2), func(n engine.Note) bool { return n.Time >= 40 && n.Time <= 70 && (n.ID == 1 || n.ID == 2) }},
		{e.During(20, 80).In(region), func(n engine.Note) bool { return n.Time >= 20 && n.Time <= 80 && area.Contains(n.Point) }},
	}
	v, k := views[scene.IntN(len(views))], scene.IntN(8)
	search := engine.Search{Words: someWords(scene, scene.IntN(4)), All: scene.IntN(2) == 0}
	ranking := engine.Ranking{Point: scene.Point(), HalfDistance: scene.Size / 4, Time: 90, HalfAge: 25 * time.Millisecond}
	want := scanNotes(space, notes, search, ranking, v.keep)
	got, err := collectAll(v.Notes(search))
	if err != nil || !slices.EqualFunc(got, want, func(n engine.Note, m engine.Match) bool { return n == m.Note }) {
		t.Fatalf("%s, %+v: got %v, %v; want %v", scene.Name, search, got, err, want)
	}
	slices.SortStableFunc(want, func(a, b engine.Match) int { return cmp.Compare(b.Score, a.Score) })
	want = want[:min(k, len(want))]
	best, err := v.BestNotes(nil, search, ranking, k)
	if err != nil || !slices.EqualFunc(best, want, func(a, b engine.Match) bool { return a.Note == b.Note && math.Abs(a.Score-b.Score) < 1e-9 }) {
		t.Fatalf("%s, the best %d of %+v: got %v, %v; want %v", scene.Name, k, search, best, err, want)
	}
}

func textsOf(t *testing.T, e *engine.Engine) (texts []string) {
	t.Helper()
	for n, err := range e.Now().Notes(engine.Search{}) {
		check(t, err)
		texts = append(texts, n.Text)
	}
	return texts
}

func TestErasedNotesLeaveTheAnswersAndTheDisk(t *testing.T) {
	var clock handClock
	options := engine.Options{Dir: t.TempDir(), Clock: clock.now, Retention: time.Hour}
	e := open(t, options)
	check(t, e.AddNotes(engine.Note{ID: 1, Time: 5, Text: "erased by age"}))
	clock.advance(50 * time.Minute)
	check(t, e.AddNotes(engine.Note{ID: 2, Time: 1, Text: "kept"}, engine.Note{ID: 2, Time: 2, Text: "erased on request"}))
	check(t, errors.Join(e.Forget(2, 2, 2), e.Close()))
	e = open(t, options)
	clock.advance(20 * time.Minute)
	eventually(t, "retention erased the old note", func() bool { return slices.Equal(textsOf(t, e), []string{"kept"}) })
	check(t, errors.Join(e.Compact(), e.Close()))
	files, err := filepath.Glob(filepath.Join(options.Dir, "*"))
	check(t, err)
	var stored []byte
	for _, file := range files {
		content, err := os.ReadFile(file)
		check(t, err)
		stored = append(stored, content...)
	}
	if strings.Contains(string(stored), "erased") || !strings.Contains(string(stored), "kept") {
		t.Errorf("the store holds %q", stored)
	}
}

func TestANoteKeepsTheNameOfItsObject(t *testing.T) {
	e := open(t, engine.Options{NoHistory: true, Workers: 1})
	for i := range 20_000 { // more than the names that outlast their objects
		id, err := e.ID(fmt.Sprint("van ", i))
		if i == 0 {
			check(t, e.AddNotes(engine.Note{ID: id, Text: "towed"}))
		}
		check(t, errors.Join(err, e.Update(report(id, 0, 0, 0)), e.Remove(id, 1)))
	}
	notes, err := collectAll(e.Now().Notes(engine.Search{}))
	if _, kept := e.Lookup("van 1"); err != nil || kept || e.Name(notes[0].ID) != "van 0" {
		t.Errorf("got %v, %v by %q; a name without a note was kept: %v", notes, err, e.Name(notes[0].ID), kept)
	}
}

func TestNoNoteIsLostBesideCheckpoints(t *testing.T) {
	const writers, each = 3, 100
	dir := t.TempDir()
	e := open(t, engine.Options{Dir: dir, Workers: 2})
	var running sync.WaitGroup
	for id := range geo.ID(writers) {
		running.Go(func() {
			for i := range geo.Time(each) {
				err := e.AddNotes(engine.Note{ID: id, Time: i, Text: "seen"})
				if id == 0 && i%25 == 0 {
					err = errors.Join(err, e.Compact())
				}
				if found, _ := collectAll(e.During(i, i).Of(id).Notes(engine.Search{Words: "seen"})); err != nil || len(found) != 1 {
					t.Errorf("found %v just after adding it: %v", found, err)
				}
			}
		})
	}
	running.Wait()
	check(t, e.Close())
	if n := len(textsOf(t, open(t, engine.Options{Dir: dir}))); n != writers*each {
		t.Errorf("%d of %d notes are left", n, writers*each)
	}
}

func TestBadNotesAndSearchesAreRefused(t *testing.T) {
	e := open(t, engine.Options{})
	var batch *engine.BatchError
	err := e.AddNotes(
		engine.Note{ID: 1, Text: " "}, engine.Note{ID: 2, Text: "good"}, engine.Note{ID: 3, Text: "\xff"},
		engine.Note{ID: 4, Text: strings.Repeat("x", engine.MaxTextLength+1)}, engine.Note{ID: 5, Text: "a", Point: geo.Point{Y: 91}},
		engine.Note{ID: 6, Text: "a", Time: geo.MaxTime}, engine.Note{ID: geo.FirstNamedID, Text: "a"})
	if !errors.As(err, &batch) || len(batch.Rejected) != 6 || batch.Rejected[1].Index != 2 || !slices.Equal(textsOf(t, e), []string{"good"}) {
		t.Fatalf("got %v and the notes %q", err, textsOf(t, e))
	}
	best := func(ranking engine.Ranking, k int) error {
		_, err := e.Now().BestNotes(nil, engine.Search{}, ranking, k)
		return err
	}
	causes := batch.Unwrap()
	wantRefusals(t, map[string]error{
		"no text": causes[0], "UTF-8": causes[1], "4097 bytes": causes[2], "latitude 91": causes[3], "ahead": causes[4], "never issued": causes[5],
		"not predicted": errorOf(e.Predict(0).Notes(engine.Search{})),
		"no letter":     errorOf(e.Now().Notes(engine.Search{Words: "?!"})),
		"k is -1":       best(engine.Ranking{}, -1),
		"HalfDistance":  best(engine.Ranking{HalfDistance: math.NaN()}, 1),
		"HalfAge":       best(engine.Ranking{HalfAge: -1}, 1),
		"latitude 95":   best(engine.Ranking{Point: geo.Point{Y: 95}}, 1),
	})
}
