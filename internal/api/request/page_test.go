package request

import (
	"context"
	"fmt"
	"iter"
	"reflect"
	"strings"
	"testing"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
)

// sharded answers as a cluster of its engines does, joins aside.
type sharded []Local

func (s sharded) Space() geo.Space { return s[0].Space() }

func (s sharded) Answer(ctx context.Context, r *Request) iter.Seq2[Row, error] {
	var answers []iter.Seq2[Row, error]
	for _, shard := range s {
		answers = append(answers, shard.Answer(ctx, r))
	}
	return r.Merge(answers...)
}

// readPages returns the rows of all pages, and calls between after each.
func readPages(t *testing.T, a Answerer, target string, limit int, between func()) (all []Row) {
	t.Helper()
	for after := ""; ; between() {
		rows, next, err := ReadPage(t.Context(), a, mustParse(t, fmt.Sprintf("%s&limit=%d%s", target, limit, after)))
		if err != nil || len(rows) == 0 || len(rows) > limit || next != "" && len(rows) < limit || len(all) > 10_000 {
			t.Fatalf("%s: after %d rows, a page of %d with the cursor %q: %v", target, len(all), len(rows), next, err)
		}
		if all, after = append(all, rows...), "&after="+next; next == "" {
			return all
		}
	}
}

func TestPagesMakeUpTheAnswerEvenBeyondTheLimitOnRows(t *testing.T) {
	whole, shards := fleetOn(t, 1)[0], sharded(fleetOn(t, 3))
	for target, limits := range map[string][]int{
		"within?": {1, 7, 40}, "within?from=-10m": {3}, "within?from=-15m&all": {2, 90}, "track?id=2&id=bus-3": {1},
		"nearest?point=0.002,0.002&k=7": {1, 3, 7, 9}, "pairs?distance=1km": {25}, "visits?circle=0,0,300": {17},
		"travelled?": {13}, "search?words=fog": {50}, "search?words=fog ice&any&point=0,0&k=25": {4},
		"possibly-within?circle=0,0,300&top-speed=1&at=now": {11},
	} {
		r := mustParse(t, target)
		want := mustCollect(t, whole.Answer(t.Context(), r))
		for _, limit := range limits {
			sources := []Answerer{Local{Engine: whole.Engine, MaxRows: limit}, shards}
			if r.Kind.Descriptor().Joins {
				sources = sources[:1]
			}
			for i, source := range sources {
				if got := readPages(t, source, target, limit, func() {}); !reflect.DeepEqual(got, want) {
					t.Errorf("%s of source %d in pages of %d: %d rows, which differ from the answer's %d", target, i, limit, len(got), len(want))
				}
			}
		}
	}
}

func TestPagesNeitherSkipNorRepeatWhileObjectsComeAndGo(t *testing.T) {
	e, err := engine.Open(engine.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer e.Close()
	var want, got []string
	for i := range 300 {
		want = append(want, fmt.Sprintf("\xff%03d", i)) // not UTF-8
		if id, err := e.ID(want[i]); err != nil || e.Update(geo.Report{ID: id}) != nil {
			t.Fatal(err)
		}
	}
	pages := geo.ID(0)
	for _, row := range readPages(t, Local{Engine: e}, "within?", 7, func() {
		pages++ // a number sorts before every name, and so before the cursor
		gone, _ := e.Lookup(want[7*pages-1])
		if e.Update(geo.Report{ID: pages}) != nil || e.Update(geo.Report{ID: 1000 + pages}) != nil || e.Erase(gone) != nil {
			t.Fatal("a write failed")
		}
	}) {
		got = append(got, row.ID)
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestACursorKeepsThePresentAndItsKind(t *testing.T) {
	_, next, err := ReadPage(t.Context(), fleetOn(t, 1)[0], mustParse(t, "within?from=-10m&limit=1"))
	if err != nil {
		t.Fatal(err)
	}
	r, err := Parse(Within, Input{Values: map[string][]string{"from": {"-10m"}, "after": {next}}, Now: noon + 5000})
	if err != nil || *r.From != noon-600_000 {
		t.Errorf("the second page is %+v, %v", r, err)
	}
	for kind, cursor := range map[Kind]string{Travelled: next, Within: next[1:], Stays: "e30"} {
		if _, err := Parse(kind, Input{Values: map[string][]string{"after": {cursor}}}); err == nil || !strings.Contains(err.Error(), "want the cursor") {
			t.Errorf("%s after %s: %v", kind, cursor, err)
		}
	}
}
