package trackio

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

const (
	// Two vans, 275 km apart.
	vanFile = "who,time,lon,lat\nA,1711353600,-8.6,41\nB,1711353620,-9.1,38.7\nA,1711353660,-8.601,41\nB,1711353680,-9.101,38.7\n"
	vanRows = "A 2024-03-25T08:00:00Z -8.6 41\nB 2024-03-25T08:00:20Z -9.1 38.7\nA 2024-03-25T08:01:00Z -8.601 41\nB 2024-03-25T08:01:20Z -9.101 38.7"
)

func vans(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(vanFile) }

func van(name string) string {
	rows := slices.DeleteFunc(strings.SplitAfter(vanFile, "\n"), func(row string) bool { return !strings.HasPrefix(row, name) })
	return "time,lon,lat\n" + strings.ReplaceAll(strings.Join(rows, ""), name+",", "")
}

var vanRowsByName = strings.Join(slices.Sorted(strings.SplitSeq(vanRows, "\n")), "\n")

var unnamedObjects = []example{
	{about: "an unknown name", file: vanFile, says: `"who" is taken to name the objects`},
	{about: "beside a row number", file: vans("who", "id,who", "A,1711353600", "1,A,1711353600", "B,1711353620", "2,B,1711353620", "A,", "3,A,", "B,", "4,B,"), says: `"who"`},
	{about: "beside a column that does not explain", file: vans("who", "load,who", "A,1711353600", "1,A,1711353600", "B,1711353620", "1,B,1711353620", "A,", "2,A,", "B,", "2,B,"), says: `"who"`},
	{about: "close together", file: vans("-9.1", "-8.6", "38.7", "41.01"), rows: strings.NewReplacer("-9.1", "-8.6", "38.7", "41.01").Replace(vanRows), says: `"who"`},
	{about: "a row each", file: strings.Split(vanFile, "A,1711353660")[0], rows: strings.Split(vanRows, "\nA ")[0], says: `"who"`},
	{about: "a satellite", file: "time,lon,lat\n1711353600,1,2\n1711353660,5,3\n", rows: "f 2024-03-25T08:00:00Z 1 2\nf 2024-03-25T08:01:00Z 5 3", says: "over 400 m/s"},
	{about: "a snapshot", file: "who,time,lon,lat\nA,1711353600,1,2\nB,1711353600,3,4\n", rows: "A 2024-03-25T08:00:00Z 1 2\nB 2024-03-25T08:00:00Z 3 4", says: `"who"`},
	{about: "no column tells", file: vans("who,", "", "A,", "", "B,", ""), fails: true, says: "jump about in 3 of 3 steps; name the column with --id-column"},
	{about: "one object after all", file: vanFile, flags: "id-column=none", rows: strings.NewReplacer("A ", "f ", "B ", "f ").Replace(vanRows)},
	{about: "one object with a state", file: with(bus("id,", "", "bus 7,", ""), "door", "open", "shut"), rows: renamed("f")},
	{about: "an ID that is always empty", file: bus("bus 7", ""), rows: renamed("f")},
	{about: "folders", file: zipped("t/who=A/day=1/0.csv", van("A"), "t/who=B/day=1/0.csv", van("B")), rows: vanRowsByName},
	{
		about: "folders with an ID, a date and an attribute", flags: "keep=kind",
		file: zipped("kind=van/date=2024-03-25/id=bus%207/0.csv", bus("id,", "", "bus 7,2024-03-25T", "", "\n", ",\n")), rows: busWith(` kind="van"`, ` kind="van"`),
	},
	{
		about: "a member without the named ID", flags: "id-column=who", says: "passed over f.csv/stops.csv: --id-column",
		file: zipped("stops.csv", busFile, "vans.csv", vanFile),
	},
	{about: "a member without a kept column", flags: "keep=a tag-column=b", file: zipped("bus.csv", busFile), rows: busRows, says: "--keep: there is no column"},
}

func TestObjectsAreFoundWithoutAUsualName(t *testing.T) { checkAll(t, vanRows, unnamedObjects) }

func TestObjectsAreFoundByTheirMotionInAnyOrder(t *testing.T) {
	random := seeded.Rand(7, 8)
	for _, fleet := range []struct{ objects, reports int }{{1, 1500}, {2, 1500}, {3, 20}, {40, 20}} {
		var rows []string
		for object := range fleet.objects {
			at := geo.Point{X: float64(object) / 4, Y: 50}
			for i := range fleet.reports {
				at.X, at.Y = at.X+random.Float64()/1e4, at.Y+random.NormFloat64()/1e4
				rows = append(rows, fmt.Sprintf("%d,s%d,%d,%d,%.6f,%.6f\n", 1_711_353_600+60*i+object, i/7, random.IntN(3), 70+object, at.X, at.Y))
			}
		}
		for _, order := range []func(){func() {}, func() { slices.Sort(rows) }, func() { random.Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] }) }} {
			order()
			r, want := read(t, "time,near,gear,nr,lon,lat\n"+strings.Join(rows, ""), ""), Fact{"id", "nr"}
			if fleet.objects == 1 {
				want.Value = `none; one object, "f"`
			}
			if r.err != nil || !slices.Contains(r.summaries[0].How, want) {
				t.Errorf("%v: got %v, %v", fleet, r.summaries, r.err)
			}
		}
	}
}

func TestALogInOrderTellsTheRepeatedHourApart(t *testing.T) {
	zone, err := ParseZone("Europe/Brussels")
	if err != nil {
		t.Fatal(err)
	}
	start := time.Date(2024, 10, 26, 22, 0, 0, 0, time.UTC)
	for _, step := range []time.Duration{time.Second, 30 * time.Second, 20 * time.Minute, time.Hour} {
		for _, order := range []string{"by time", "by object", "newest first"} {
			var times []time.Time
			for at := start; at.Before(start.Add(5 * time.Hour)); at = at.Add(step) {
				times = append(times, at)
			}
			if order == "newest first" {
				slices.Reverse(times)
			}
			// A position says when its row is. Spreadsheets drop the seconds.
			row := func(name string, at time.Time) string {
				return fmt.Sprintf("%s,%s,%v,0\n", name, at.In(zone).Format("2006-01-02 15:04"), at.Sub(start).Seconds()/1000)
			}
			var first, second []string
			for _, at := range times {
				switch first = append(first, row("a", at)); {
				case order == "by object":
					second = append(second, row("b", at))
				case order == "by time" && (at.Equal(start) || at.Equal(start.Add(3*time.Hour))): // only in the second showing
					first = append(first, row("b", at))
				}
			}
			file := "id,time,lon,lat\n" + strings.Join(append(first, second...), "")
			files, err := Read(t.Context(), strings.NewReader(file), "f", Options{Zone: zone}, func(b *write.Batch) error {
				for i, r := range b.Reports {
					if want := start.Add(time.Duration(r.Point.X*1000+0.5) * time.Second).Truncate(time.Minute); r.Time != geo.TimeOf(want) {
						return fmt.Errorf("%s is at %v, want %v", b.Name(i), r.Time, want)
					}
				}
				return nil
			})
			if err != nil || strings.Contains(fmt.Sprint(files[0].Warnings), "twice") {
				t.Errorf("every %v, %s: %v, %v", step, order, err, files[0].Warnings)
			}
		}
	}
}

func TestAColumnOfGroupsOrOfRowsIsNotTakenForObjects(t *testing.T) {
	random := seeded.Rand(13, 14)
	groups, track, line := "fleet_id,nr,time,lon,lat\n", "id,time,lon,lat\n", "id,time,lon,lat\n"
	for i := range 40 {
		at := 1_711_353_600 + 10*i
		groups += fmt.Sprintf("%d,%d,%d,%d,50\n", i%2, i%4, at, i%4)
		track += fmt.Sprintf("r%x,%d,%f,50\n", random.Uint64(), at, (float64(i)+random.Float64())/1000)
		line += fmt.Sprintf("v%d,%d,%f,50\n", i, at, float64(i)/1000)
	}
	for file, want := range map[string]string{groups: "nr", track: `none; one object, "f"`, line: "id"} {
		if r := read(t, file, ""); r.err != nil || !slices.Contains(r.summaries[0].How, Fact{"id", want}) {
			t.Errorf("want %s, got %v, %v", want, r.summaries, r.err)
		}
	}
}

func TestAnIDThatComesAgainLaterDoesNotNumberRows(t *testing.T) {
	const fleet = 2 * sampleRows
	file := []byte("id,depot,time,lon,lat\n")
	for i := range fleet + 1 {
		file = fmt.Appendf(file, "%d,d%d,%d,%d,50\n", i%fleet, i%2, 1_711_353_600+i, i%2)
	}
	if r := read(t, string(file), ""); r.err != nil || !slices.Contains(r.summaries[0].How, Fact{"id", "id"}) {
		t.Errorf("got %v, %v", r.summaries, r.err)
	}
}
