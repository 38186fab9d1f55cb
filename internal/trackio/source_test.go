package trackio

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
	"github.com/mmgrid/mmgrid/internal/trackio/delimited"
)

// These write to memory, which cannot fail.

func gzipped(text string) string {
	var out bytes.Buffer
	w, _ := gzip.NewWriterLevel(&out, gzip.BestSpeed)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return out.String()
}

func zstded(text string) string {
	w, _ := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1), zstd.WithEncoderLevel(zstd.SpeedFastest))
	return string(w.EncodeAll([]byte(text), nil))
}

func zipped(namesAndTexts ...string) string {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for i := 0; i < len(namesAndTexts); i += 2 {
		member, _ := w.Create(namesAndTexts[i])
		_, _ = io.WriteString(member, namesAndTexts[i+1])
	}
	_ = w.Close()
	return out.String()
}

func tarred(name, text string) string {
	var out bytes.Buffer
	w := tar.NewWriter(&out)
	_ = w.WriteHeader(&tar.Header{Name: name, Size: int64(len(text))})
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return out.String()
}

func packings(t testing.TB) []example {
	parquet := string(exported(t, "parquet", geo.Earth, []Row{
		{Name: "bus 7", Report: geo.Report{Time: 1711353600000, Point: geo.Point{X: -8.6125, Y: 41.15}}},
		{Name: "bus 7", Report: geo.Report{Time: 1711353630000, Point: geo.Point{X: -8.613, Y: 41.1505}}},
	}))
	cut := func(file string) string { return file[:len(file)-10] }
	return []example{
		{about: "gzip", file: gzipped(busFile)},
		{about: "gzip in two members", file: gzipped(busFile[:30]) + gzipped(busFile[30:])},
		{about: "zstd", file: zstded(firstRecord + secondRecord)},
		{about: "zip", file: zipped("__MACOSX/._a.csv", "\x00\x05", "README.txt", "Buses, 2024", "data/a.csv", busFile)},
		{about: "zip with other things", file: zipped("guide.pdf", "%PDF-1.4", "a.csv", busFile), says: "passed over f.csv/guide.pdf"},
		{about: "zip of nothing", file: zipped("guide.pdf", "%PDF-1.4"), fails: true, says: "holds no trace"},
		{about: "gzip in tar", file: tarred("a.csv.gz", gzipped(busFile))},
		{about: "Parquet", file: parquet},
		{about: "Parquet in zip", file: zipped("a.parquet", parquet)},
		{about: "gzip cut short", file: cut(gzipped(busFile)), fails: true, says: "cut short"},
		{about: "zstd cut short", file: cut(zstded(busFile)), fails: true, says: "cut short"},
		{about: "zip cut short", file: cut(zipped("a.csv", busFile)), fails: true, says: "cut short"},
		{about: "Parquet cut short", file: cut(parquet), fails: true, says: "cut short"},
		{about: "too many layers", file: gzipped(gzipped(gzipped(gzipped(gzipped(busFile))))), fails: true, says: "limit of 4 layers"},
		{about: "a workbook", file: zipped("xl/workbook.xml", "<x/>"), fails: true, says: "the workbook is damaged"},
	}
}

func TestPackingChangesNothing(t *testing.T) { checkAll(t, busRows, packings(t)) }

func TestAFolderIsReadInOrder(t *testing.T) {
	dir := t.TempDir()
	const walk = "time,lon,lat\n2024-03-25T08:00:00Z,1,2\n"
	for name, text := range map[string]string{"a/walk.csv.gz": gzipped(walk), "b.csv": busFile, "c/walk.csv": walk, ".hidden": "x", "zones.geojson": collection(areaFeature)} {
		path := filepath.Join(dir, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(text), 0o600)); err != nil {
			t.Fatal(err)
		}
	}
	t.Chdir(dir)
	var r result
	var done, total int64
	r.summaries, r.err = ReadPaths(t.Context(), []string{"."}, Options{Progress: func(d, t int64) { done, total = d, t }}, r.sink)
	example{rows: "walk 2024-03-25T08:00:00Z 1 2\n" + busRows + "\nc/walk 2024-03-25T08:00:00Z 1 2", says: "passed over zones.geojson"}.check(t, &r)
	if done != total || total == 0 {
		t.Errorf("the progress ends at %d of %d", done, total)
	}
}

// An endless reader repeats its text, and counts what it gives.
type endless struct {
	text string
	read int
}

func (e *endless) Read(p []byte) (int, error) {
	n := copy(p, e.text[e.read%len(e.text):])
	e.read += n
	return n, nil
}

func forever(text string) *endless { return &endless{text: strings.Repeat(text, 4096)} }

func TestWhatIsPastALimitIsRefusedWithoutReadingOn(t *testing.T) {
	const gpx = `<gpx><trk><trkseg>`
	for _, c := range []struct{ start, repeated, says string }{
		{"", "x", "limit of 64 KiB"},
		{busFile, "x", "f:4: the line is longer than the limit of 1 MiB"},
		{busFile + `"`, "x", "limit of 1 MiB"},
		{"", "[", "limit of 64"},
		{"", `{"a":`, "limit of 64"},
		{`{"a":"`, "x", "limit of 1 MiB"},
		{`{"a":"`, `\n`, "limit of 1 MiB"},
		{`{"a":`, "1", "limit of 1 MiB"},
		{`{"a":[`, "1,", "limit of 48 MiB"},
		{gpx, "<a>", "limit of 64"},
		{gpx + "<name>", "x", "limit of 1 MiB"},
	} {
		rest := forever(c.repeated)
		_, err := Read(t.Context(), io.MultiReader(strings.NewReader(c.start), rest), "f", Options{}, new(result).sink)
		if err == nil || !strings.Contains(err.Error(), c.says) || rest.read > 8<<20 {
			t.Errorf("%q and then %q: after %d bytes, %v", c.start, c.repeated, rest.read, err)
		}
	}
}

func TestAnEndlessFileEndsAtTheLimitOrWithItsContext(t *testing.T) {
	for _, file := range [][2]string{{busFile, "a,1/2/2024,1,1\n"}, {"", firstRecord}, {"[", " "}, {"<gpx>", "<a/>"}, {"PAR1", "x"}} {
		_, err := Read(t.Context(), io.MultiReader(strings.NewReader(file[0]), forever(file[1])), "f", Options{MaxBytes: 200_000}, new(result).sink)
		if !errors.Is(err, ErrTooLarge) {
			t.Errorf("%q: %v", file, err)
		}
		ctx, cancel := context.WithCancel(t.Context())
		o := Options{Progress: func(done, _ int64) {
			if done > 200_000 {
				cancel()
			}
		}}
		if _, err := Read(ctx, io.MultiReader(strings.NewReader(file[0]), forever(file[1])), "f", o, new(result).sink); !errors.Is(err, context.Canceled) {
			t.Errorf("%q: %v", file, err)
		}
		cancel()
	}
}

func TestChunksArriveInOrderAndNoneAfterAFailure(t *testing.T) {
	var file strings.Builder
	file.WriteString("id,time,lon,lat,remark\n")
	rows := 0
	for ; file.Len() < 12*delimited.ChunkSize; rows++ {
		fmt.Fprintf(&file, "%d,1711353600,1,2,\"two\nlines, %s\"\n", rows, lateFiller)
	}
	file.WriteString("0,never,1,2,\n")
	failure := errors.New("full")
	for _, failAt := range []int{rows / 2, rows + 1} {
		next := 0
		files, err := Read(t.Context(), strings.NewReader(file.String()), "f", Options{}, func(b *write.Batch) error {
			for _, r := range b.Reports {
				if r.ID != geo.ID(next) {
					return fmt.Errorf("row %d came for row %d", r.ID, next)
				}
				next++
			}
			if next-len(b.Reports) > failAt {
				t.Error("a batch came after the failure")
			}
			if next > failAt {
				return failure
			}
			return nil
		})
		if failAt < rows && !errors.Is(err, failure) || failAt > rows && (err != nil || next != rows || files[0].First[0].Line != int64(2*rows+2)) {
			t.Errorf("failing at %d: %d rows, %v, %v", failAt, next, files, err)
		}
	}
}

func TestWhatIsNotReadIsNamed(t *testing.T) {
	const shape = "\x00\x00\x27\x0a\x00\x00\x00\x00"
	noise, random := make([]byte, 2000), seeded.Rand(9, 1)
	for i := range noise {
		noise[i] = byte(random.Uint32())
	}
	var examples []example
	for _, c := range [][2]string{
		{"\x0e\x10\x0a\x08\x00\x01\x00\x00.FIT\x01\x02", "FIT"},
		{"AXCS001\r\nHFDTE250324\r\nB0800004109000N00836750WA0010000100\r\n", "IGC"},
		{"SQLite format 3\x00" + strings.Repeat("\x00", 52) + "GPKG", "GeoPackage"},
		{shape, "shapefile"},
		{zipped("a.cpg", "UTF-8", "a.shp", shape), "shapefile"},
		{`<?xml version="1.0"?><osm>`, `root is "osm"`},
		{"\x02\x03\x04\x05" + string(noise), "binary data"},
	} {
		examples = append(examples, example{about: c[1], file: c[0], fails: true, says: c[1]})
	}
	checkAll(t, "", examples)
}
