package trackio

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
)

// fuzzRead checks that any file gives an error or rows that are in range and accounted for.
func fuzzRead(f *testing.F, examples []example, starts string) {
	for _, e := range examples {
		if starts == "" || strings.ContainsAny(e.file[:1], starts) {
			f.Add([]byte(e.file))
		}
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		var rows int64
		files, err := Read(t.Context(), bytes.NewReader(file), "f", Options{MaxBytes: 1 << 20}, func(b *write.Batch) error {
			for i, r := range b.Reports {
				v := r.Velocity
				if !(math.Abs(r.Point.X) <= 180 && math.Abs(r.Point.Y) <= 90 && v.Speed >= 0 && v.Heading >= 0 && v.Heading <= 360) ||
					r.Time < geo.MinTime || r.Time > geo.MaxTime || r.ID >= geo.FirstNamedID {
					t.Errorf("%q reports %+v", b.Name(i), r)
				}
			}
			rows += int64(len(b.Reports))
			return nil
		})
		if err == nil && rows == 0 && !strings.Contains(fmt.Sprint(files), "it has no reports") {
			t.Error("neither a row nor an error, nor an empty feed")
		}
		for _, file := range files {
			rows -= file.Reports
		}
		if rows != 0 {
			t.Errorf("the summaries are %d rows off: %+v", rows, files)
		}
	})
}

func FuzzCSV(f *testing.F) {
	fuzzRead(f, slices.Concat(spellings, published, statedTimes, statedPositions, statedSpeeds, unnamedObjects), "")
}
func FuzzJSON(f *testing.F)   { fuzzRead(f, slices.Concat(layouts, published, rareLayouts), "{[") }
func FuzzGPX(f *testing.F)    { fuzzRead(f, published, "<") }
func FuzzPacked(f *testing.F) { fuzzRead(f, packings(f), "") }

func FuzzParquet(f *testing.F) {
	fuzzRead(f, []example{{file: typedParquet(f)}, {file: string(exported(f, "parquet", geo.Earth, []Row{{Name: "a", Tags: []string{"b", "c"}}}))}}, "")
}

func FuzzZones(f *testing.F) {
	f.Add(collection(firstFeature, areaFeature))
	f.Fuzz(func(t *testing.T, file string) {
		zones, err := ReadZones(strings.NewReader(file), "z", "")
		if (err == nil) == (len(zones) == 0) {
			t.Errorf("got %v and %v", zones, err)
		}
		for _, zone := range zones {
			if _, isInDoubt, _ := zone.OnEarth(true); isInDoubt {
				t.Errorf("%v is in doubt", zone)
			}
		}
	})
}
