package trackio

import (
	"cmp"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
)

// A result is what reading gave, as text.
type result struct {
	rows      []string
	summaries []Summary
	err       error
}

// equal compares errors by their text.
func (r *result) equal(other *result) bool {
	return reflect.DeepEqual(r.rows, other.rows) && reflect.DeepEqual(r.summaries, other.summaries) &&
		fmt.Sprint(r.err) == fmt.Sprint(other.err)
}

// sink writes a row as "name time x y [speed/heading] [tags] [name=value]...".
func (r *result) sink(b *write.Batch) error {
	for i, report := range b.Reports {
		text := fmt.Sprintf("%s %v %.7g %.7g", b.Name(i), report.Time, report.Point.X, report.Point.Y)
		if v := report.Velocity; v.HasSpeed || v.HasHeading {
			text += " " + known(v.Speed, v.HasSpeed) + "/" + known(v.Heading, v.HasHeading)
		}
		if len(b.Tags) > 0 && len(b.Tags[i]) > 0 {
			text += fmt.Sprintf(" %q", b.Tags[i])
		}
		for _, column := range b.Values {
			switch v := column.Value(i); v.Kind {
			case geo.KindNull:
				text += " " + v.Name + "=null"
			case geo.KindNumber:
				text += fmt.Sprintf(" %s=%v", v.Name, v.Number)
			case geo.KindText:
				text += fmt.Sprintf(" %s=%q", v.Name, v.Text)
			case geo.KindAbsent:
			}
		}
		r.rows = append(r.rows, text)
	}
	return nil
}

func known(v float64, has bool) string {
	if !has {
		return "?"
	}
	return fmt.Sprintf("%.4g", v)
}

// optionsOf parses flags such as "tz=Asia/Tokyo strict".
func optionsOf(t testing.TB, flags string) (o Options) {
	t.Helper()
	for flag := range strings.FieldsSeq(flags) {
		var err error
		switch name, value, _ := strings.Cut(flag, "="); name {
		case "tz":
			o.Zone, err = ParseZone(value)
		case "strict":
			o.Strict = true
		case "mention":
			o.KeepIfPresent(value)
		case "plane":
			o.Space = geo.Plane(geo.Box{Min: geo.Point{X: -1e7, Y: -1e7}, Max: geo.Point{X: 1e7, Y: 1e7}})
		default:
			err = o.Set(name, value)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	return o
}

func read(t testing.TB, file, flags string) *result {
	t.Helper()
	r := new(result)
	r.summaries, r.err = Read(t.Context(), strings.NewReader(file), "f.csv", optionsOf(t, flags), r.sink)
	return r
}

// An example is a file and all that reading it should give.
type example struct {
	about, file, flags string
	rows               string // one a line
	rejected           int64
	says               string // part of the error, or else of the bad rows and warnings; "" if there is none
	fails              bool
}

func (e example) check(t *testing.T, r *result) {
	t.Helper()
	var rejected int64
	var said []string
	for _, s := range r.summaries {
		rejected, said = rejected+s.Rejected, append(said, s.Warnings...)
		for _, row := range s.First {
			said = append(said, row.Error())
		}
	}
	if r.err != nil {
		said = []string{r.err.Error()}
	}
	all := strings.Join(said, "\n")
	if (r.err != nil) != e.fails || !strings.Contains(all, e.says) || e.says == "" && e.rejected == 0 && all != "" {
		t.Fatalf("failed: %v, said %q; want failed: %v, saying %q", r.err != nil, all, e.fails, e.says)
	}
	if got := strings.Join(r.rows, "\n"); !e.fails && (got != e.rows || rejected != e.rejected) {
		t.Fatalf("got %d rejected and\n%.2000s\nwant %d and\n%.2000s\n%s\n%v", rejected, got, e.rejected, e.rows, all, r.summaries[0].How)
	}
}

// checkAll reads each example. Those that state no rows have the usual ones.
func checkAll(t *testing.T, usual string, examples []example) {
	for _, e := range examples {
		e.rows = cmp.Or(e.rows, usual)
		t.Run(e.about, func(t *testing.T) {
			whole := read(t, e.file, e.flags)
			e.check(t, whole)
			checkPaced(t, e.file, e.flags, whole)
		})
	}
}

const (
	busFile = "id,time,lon,lat\nbus 7,2024-03-25T08:00:00Z,-8.6125,41.15\nbus 7,2024-03-25T08:00:30Z,-8.613,41.1505\n"
	busRows = "bus 7 2024-03-25T08:00:00Z -8.6125 41.15\nbus 7 2024-03-25T08:00:30Z -8.613 41.1505"
)

// bus returns busFile with pairs of old and new text replaced.
func bus(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(busFile) }

func busTimes(first, second string) string {
	return bus("2024-03-25T08:00:00Z", first, "2024-03-25T08:00:30Z", second)
}
