package trackio

import (
	"bytes"
	"encoding/csv"
	"errors"
	"iter"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

var exportFormats = []string{"csv", "geojson", "parquet"}

var awkwardTexts = []string{
	"7", "007", "3003e5", "12.0", "NA", "null", "ônibus", "船", " padded ", "\u00a0", `"`, `"quoted"`, `" a "`, `"\" a \""`, "a,b;c|d", "two\nlines", "a\r\nb", "a\rb",
	"=1+1", "'=1+1", "''-1", "'plain", "+44", "-", "@a", "\t=1", "\x1b[2J", "\u202eabc", "\xff\xfe", "\x00", "#1", "id", `["a"]`, "[", "<b>&", `back\slash`,
}

func rowsOf(rows []Row) iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		for _, row := range rows {
			if !yield(row, nil) {
				return
			}
		}
	}
}

func exported(t testing.TB, format string, space geo.Space, rows []Row) []byte {
	t.Helper()
	var file bytes.Buffer
	var attributes []string
	for _, v := range rows[0].Values {
		attributes = append(attributes, v.Name)
	}
	if err := Export(&file, format, space, rowsOf(rows), attributes...); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func checkRoundTrip(t *testing.T, format string, space geo.Space, rows []Row) {
	t.Helper()
	var back []Row
	_, err := Read(t.Context(), bytes.NewReader(exported(t, format, space, rows)), format, Options{Space: space, Strict: true}, func(b *write.Batch) error {
		for i, r := range b.Reports {
			r.ID = 0
			row := Row{Report: r, Name: b.Name(i), Tags: b.Tags[i]}
			for _, column := range b.Values {
				row.Values = append(row.Values, column.Value(i))
			}
			back = append(back, row)
		}
		return nil
	})
	if err != nil || len(back) != len(rows) {
		t.Fatalf("%d of %d rows came back: %v", len(back), len(rows), err)
	}
	for i := range rows {
		if !reflect.DeepEqual(back[i], rows[i]) {
			t.Fatalf("%s: got %#v, want %#v", format, back[i], rows[i])
		}
	}
}

func TestAnExportReadsBackAsItWas(t *testing.T) {
	random := seeded.Rand(1, 2)
	text := func() string { return awkwardTexts[random.IntN(len(awkwardTexts))] }
	rows := make([]Row, 3000)
	for i := range rows {
		r := &rows[i]
		r.Name, r.Time = text(), geo.Time(random.Int64N(4e12)-2e12)
		r.Point = geo.Point{X: float64(random.Int64N(36e8)-18e8) / 1e7, Y: float64(random.Int64N(18e8)-9e8) / 1e7}
		if random.IntN(2) == 0 {
			r.Velocity.Speed, r.Velocity.HasSpeed = float64(random.IntN(1100))/10, true
		}
		if random.IntN(2) == 0 {
			r.Velocity.Heading, r.Velocity.HasHeading = float64(random.IntN(3600))/10, true
		}
		for range random.IntN(3) {
			r.Tags = append(r.Tags, text())
		}
		slices.Sort(r.Tags)
		r.Tags = slices.Compact(r.Tags)
	}
	for _, format := range exportFormats {
		checkRoundTrip(t, format, geo.Earth, rows)
		checkRoundTrip(t, format, optionsOf(t, "plane").Space, rows[:50])
	}
}

func TestAnExportKeepsItsValuesAndTheirKinds(t *testing.T) {
	random := seeded.Rand(1, 3)
	texts := append([]string{"", "60", "60.0", "-1e3", "true"}, awkwardTexts...)
	rows := make([]Row, 300)
	for i := range rows {
		rows[i] = Row{Report: geo.Report{Time: geo.Time(i), Point: geo.Point{X: 1, Y: 2}}, Name: "a"}
		for column, name := range []string{"battery", "Status Text", "=mixed", "id", "values.time", "Geometry", "type", "x"} {
			v := geo.Number(name, []float64{0, 60, -0.1, 1e-9, 3e25, 1 << 53, random.Float64()}[random.IntN(7)])
			if random.IntN(4) == 0 {
				v = geo.Null(name)
			} else if column == 1 || column == 2 && i > 280 {
				v = geo.Text(name, texts[random.IntN(len(texts))])
			}
			rows[i].Values = append(rows[i].Values, v)
		}
	}
	for _, format := range exportFormats {
		t.Run(format, func(t *testing.T) { checkRoundTrip(t, format, geo.Earth, rows) })
	}
}

func TestAnExportFromAPlaneIsNotTakenForDegrees(t *testing.T) {
	for _, format := range exportFormats {
		file := exported(t, format, optionsOf(t, "plane").Space, []Row{{Name: "a"}})
		example{fails: true, says: "--plane"}.check(t, read(t, string(file), ""))
	}
}

func TestAnExportStopsAtTheErrorOfItsRows(t *testing.T) {
	failure := errors.New("closed")
	for _, format := range exportFormats {
		err := Export(new(bytes.Buffer), format, geo.Earth, func(yield func(Row, error) bool) { yield(Row{}, failure) })
		if !errors.Is(err, failure) {
			t.Errorf("%s: %v", format, err)
		}
	}
}

func FuzzNamesStayText(f *testing.F) {
	for _, text := range awkwardTexts {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if text == "" || len(text) > 1024 {
			return
		}
		cells, err := csv.NewReader(bytes.NewReader(append(AppendCell(nil, text), ",\n"...))).Read()
		if err != nil || len(cells) != 2 || strings.ContainsAny(strings.TrimSpace(cells[0])[:1], "=+-@") {
			t.Fatalf("a spreadsheet sees %q: %v", cells, err)
		}
		if shown := strings.NewReplacer("\n", "", "\t", "").Replace(cells[0]); Printable(shown) != shown {
			t.Fatalf("%q steers a terminal", cells[0])
		}
		for _, format := range exportFormats {
			checkRoundTrip(t, format, geo.Earth, []Row{{Name: text, Tags: []string{text}}})
		}
	})
}
