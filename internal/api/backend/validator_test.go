package backend

import (
	"math"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/catalog/tags"
)

func openLocal(t *testing.T) *Local {
	t.Helper()
	l, err := NewLocal(openEngine(t), 0)
	if err != nil {
		t.Fatal(err)
	}
	return l
}

func TestTheValidatorRefusesTheRowsThatAnEngineDoes(t *testing.T) {
	now, long := geo.TimeOf(time.Now()), strings.Repeat("x", 1<<20)
	var many []string
	for i := range tags.MaxPerObject + 1 {
		many = append(many, strconv.Itoa(i))
	}
	for name, c := range map[string]struct {
		report          geo.Report
		object, text    string
		tags            []string
		refused, stored bool
	}{
		"good":          {object: "bus", tags: many[1:], text: "late", stored: true},
		"blank note":    {text: " \t", stored: true},
		"long note":     {text: long, refused: true, stored: true},
		"outside":       {report: geo.Report{Point: geo.Point{Y: 91}}, refused: true},
		"not a number":  {report: geo.Report{Point: geo.Point{X: math.NaN()}}, refused: true},
		"backwards":     {report: geo.Report{Velocity: geo.Velocity{Speed: -1, HasSpeed: true}}, refused: true},
		"tomorrow":      {report: geo.Report{Time: now.Add(24 * time.Hour)}, refused: true},
		"long name":     {object: long, refused: true},
		"empty tag":     {tags: []string{""}, refused: true},
		"too many tags": {tags: many, refused: true},
	} {
		t.Run(name, func(t *testing.T) {
			l, refused := openLocal(t), false
			row := func() *write.Batch {
				return &write.Batch{
					Reports: []geo.Report{c.report}, Names: []string{c.object}, Tags: [][]string{c.tags}, Texts: []string{c.text},
					Refused: func(int, error) { refused = true },
				}
			}
			err := Into(l.Engine)(row())
			if stored := l.Engine.Stats().Reports > 0; err != nil || refused != c.refused || stored != c.stored {
				t.Errorf("the engine: refused %t, stored %t, error %v", refused, stored, err)
			}
			v := Validator{Space: l.validator.Space, MaxAhead: time.Hour, Now: now}
			whole, note := v.Row(row(), 0), v.Note(row(), 0)
			if (whole == nil) != c.stored || (whole != nil || note != nil) != c.refused {
				t.Errorf("the validator: %v for the row, and %v for its note", whole, note)
			}
		})
	}
}

func TestABadChangeIsInvalidAndLeavesNoName(t *testing.T) {
	l := openLocal(t)
	for _, c := range []Change{
		{Op: "paint", ID: "bus"},
		{Op: Erase},
		{Op: Tag, ID: "bus", Tags: []string{""}},
		{Op: Untag, ID: "bus", Tags: []string{""}},
		{Op: Note, ID: "bus", Point: geo.Point{Y: 91}, Text: "late"},
	} {
		if err := l.Apply(t.Context(), c); err == nil || ErrorOf(err).Code != Invalid {
			t.Errorf("%+v: got %v", c, err)
		}
		if _, known := l.Engine.Lookup("bus"); known {
			t.Fatalf("%+v left its name", c)
		}
	}
}

func TestOnlyWhatEveryReplicaRefusesIsDeterministic(t *testing.T) {
	for _, c := range codes {
		want := c.cause == engine.ErrInvalid || c.cause == engine.ErrNoHistory //nolint:errorlint // they are the sentinels themselves
		if got := ErrorOf(c.cause).Code; got.Deterministic() != want {
			t.Errorf("%v has the code %s, and Deterministic is %t", c.cause, got, !want)
		}
	}
	if ErrorOf(strconv.ErrRange).Code.Deterministic() || Code("of a later version").Deterministic() {
		t.Error("an unknown error is deterministic")
	}
}
