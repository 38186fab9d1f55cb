package plot

import (
	"net/url"
	"slices"
	"testing"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/request"
)

// convoy has objects 1 to 3 go east side by side, a thousandth of a degree each
// second for 100 seconds. Object 3 is silent from the 40th to the 59th.
func convoy(t *testing.T) request.Local {
	t.Helper()
	e, err := engine.Open(engine.Options{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { e.Close() })
	var reports []geo.Report
	for second := range 101 {
		for id := geo.ID(1); id <= 3; id++ {
			if id != 3 || second < 40 || second >= 60 {
				reports = append(reports, geo.Report{ID: id, Time: geo.Time(1000 * second), Point: geo.Point{X: float64(second) / 1000, Y: float64(id * id)}})
			}
		}
	}
	if err := e.UpdateBatch(reports); err != nil {
		t.Fatal(err)
	}
	return request.Local{Engine: e}
}

func TestAPictureHoldsTheAnswerAndItsTracks(t *testing.T) {
	local := convoy(t)
	for _, c := range []struct {
		kind         request.Kind
		query, title string
		marks        int
		lines        []int // the lengths of the first track's
		ahead        bool
	}{
		{request.Within, "box=0,0,1,5&count", "2 objects in the region", 2, []int{tailReports}, false},
		{request.Within, "id=1&predict=110", "Object 1", 1, []int{tailReports}, true},
		{request.Nearest, "point=0,9&k=1&from=10&to=19", "The nearest object", 1, []int{10}, false},
		{request.Pairs, "distance=400km&at=4", "1 pair at most 400000 m apart", 2, []int{5}, false},
		{request.Track, "id=3", "81 reports of object 3", 1, []int{40, 41}, false},
		{request.Visits, "circle=0.05,4,1km", "1 visit by 1 object", 1, []int{101}, false},
	} {
		values, _ := url.ParseQuery(c.query)
		r, err := request.Parse(c.kind, request.Input{Values: values})
		if err != nil {
			t.Fatal(err)
		}
		p, err := Compose(t.Context(), local, r)
		if err != nil {
			t.Fatal(err)
		}
		var lines []int
		for _, polyline := range p.Tracks[0].Lines {
			lines = append(lines, len(polyline))
		}
		if p.Title != c.title || len(p.Marks) != c.marks || !slices.Equal(lines, c.lines) || (p.Tracks[0].Ahead != nil) != c.ahead || len(p.Background) != 4 {
			t.Errorf("%s %s: %q, %d marks, legs of %v, ahead %v, %d in the background",
				c.kind, c.query, p.Title, len(p.Marks), lines, p.Tracks[0].Ahead, len(p.Background))
		}
	}
}

func TestALongTrackIsThinnedEvenlyAndKeepsItsEnds(t *testing.T) {
	for reports := 1; reports < 200; reports++ {
		s := composer{run: func(_ *request.Request, use func(request.Row)) error {
			for i := range reports {
				use(request.Row{ID: "a", Time: geo.Time(i)})
			}
			return nil
		}}
		var got []fix
		if err := s.eachTrack(nil, 10, false, func(_ string, fixes []fix) { got = fixes }); err != nil {
			t.Fatal(err)
		}
		if len(got) > 11 || len(got) < min(reports, 5) || got[len(got)-1].time != geo.Time(reports-1) {
			t.Fatalf("of %d reports it kept %v", reports, got)
		}
		for i := 1; i < len(got)-1; i++ {
			if got[i].time != geo.Time(i)*got[1].time {
				t.Fatalf("of %d reports it kept %v", reports, got)
			}
		}
	}
}
