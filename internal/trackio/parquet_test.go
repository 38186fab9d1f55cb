package trackio

import (
	"bytes"
	"encoding/binary"
	"io"
	"math"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress"
	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
	trackformat "github.com/mmgrid/mmgrid/internal/trackio/format"
	"github.com/mmgrid/mmgrid/internal/trackio/format/columnar"
)

func parquetOf[T any](t testing.TB, rows []T, options ...parquet.WriterOption) string {
	t.Helper()
	var file bytes.Buffer
	if err := parquet.Write(&file, rows, options...); err != nil {
		t.Fatal(err)
	}
	return file.String()
}

// typedParquet returns busFile with a date, a clock and decimals in nested columns.
func typedParquet(t testing.TB, options ...parquet.WriterOption) string {
	type position struct {
		Lon int64 `parquet:"lon,decimal(4:12)"`
		Lat int32 `parquet:"lat,decimal(4:9)"`
	}
	type row struct {
		Vehicle  string    `parquet:"vehicle,dict"`
		Date     int32     `parquet:"date,date"`
		Time     int64     `parquet:"time,time(microsecond)"`
		Position position  `parquet:"position"`
		Shape    [][]int32 `parquet:"outline,list"`
		Speed    *float32  `parquet:"speed"`
	}
	return parquetOf(t, []row{
		{"bus 7", 19807, 28800e6, position{-86125, 411500}, [][]int32{{1, 2}, {3}}, nil},
		{"bus 7", 19807, 28830e6, position{-86130, 411505}, nil, nil},
	}, options...)
}

func TestParquetsTypesAreReadAsTheyAreMeant(t *testing.T) {
	type geoRow struct {
		MMSI     uint32 `parquet:"mmsi"`
		Time     int64  `parquet:"base_date_time,timestamp(nanosecond:local)"`
		Geometry []byte `parquet:"geometry"`
	}
	type sparkRow struct {
		ID   float64          `parquet:"id"`
		Time deprecated.Int96 `parquet:"time"`
		Lon  float32          `parquet:"lon"`
		Lat  float32          `parquet:"lat"`
	}
	point, _ := binary.Append([]byte{1, 1, 0, 0, 0}, binary.LittleEndian, []float64{-8.6125, 41.15})
	const nanos = 8 * 3600 * 1_000_000_000
	examples := []example{
		{about: "row groups", file: typedParquet(t, parquet.MaxRowsPerRowGroup(1))},
		{
			about: "GeoParquet with times on the wall", file: parquetOf(t, []geoRow{{4e9, 1711353600e9, point}, {1, 0, nil}}), flags: "tz=+01:00",
			rows: "4000000000 2024-03-25T07:00:00Z -8.6125 41.15", rejected: 1, says: "f.csv:2: the position is missing",
		},
		{
			about: "Spark", file: parquetOf(t, []sparkRow{{367000140, deprecated.Int96{nanos & (1<<32 - 1), nanos >> 32, 2460395}, -8.6125, 41.15}}),
			rows: "367000140 2024-03-25T08:00:00Z -8.6125 41.15",
		},
	}
	for _, codec := range []compress.Codec{&parquet.Snappy, &parquet.Gzip, &parquet.Brotli, &parquet.Zstd, &parquet.Lz4Raw} {
		for _, version := range []int{1, 2} {
			examples = append(examples, example{about: codec.String(), file: typedParquet(t, parquet.Compression(codec), parquet.DataPageVersion(version))})
		}
	}
	checkAll(t, busRows, examples)
}

// A swollen codec packs more than it is given.
type swollen struct{ compress.Codec }

func (s swollen) Encode(dst, src []byte) ([]byte, error) {
	return s.Codec.Encode(dst, append(bytes.Clone(src), make([]byte, 1000)...))
}

func TestParquetPastALimitIsRefused(t *testing.T) {
	type row struct {
		ID       string `parquet:"id"`
		T        int64
		Lon, Lat float64
	}
	examples := []example{{about: "a long value", file: parquetOf(t, []row{{ID: strings.Repeat("x", 2<<20)}}), fails: true, says: "f.csv:1: the record is longer than the limit"}}
	for _, codec := range []compress.Codec{&parquet.Snappy, &parquet.Gzip, &parquet.Brotli, &parquet.Zstd} {
		examples = append(examples, example{about: codec.String(), file: typedParquet(t, parquet.Compression(swollen{codec})), fails: true, says: "larger than it says"})
	}
	checkAll(t, "", examples)
}

func TestGeoParquetSaysWhereItsPointsAre(t *testing.T) {
	type row struct {
		Time     int64   `parquet:"time"`
		Lon      float64 `parquet:"lon"`
		Lat      float64 `parquet:"lat"`
		Geometry []byte  `parquet:"geometry"`
		Fix      []byte  `parquet:"fix"`
	}
	wkb := func(x, y float64) []byte {
		point, _ := binary.Append([]byte{1, 1, 0, 0, 0}, binary.LittleEndian, []float64{x, y})
		return point
	}
	file := func(crs string) string {
		meta := `{"primary_column":"fix","columns":{"geometry":{},"fix":{"geometry_types":["Point"]` + crs + `}}}`
		return parquetOf(t, []row{{1711353600, 5, 6, wkb(3, 4), wkb(100, 0)}}, parquet.KeyValueMetadata("geo", meta))
	}
	const at, utm = "f 2024-03-25T08:00:00Z ", `,"crs":{"name":"UTM 29N","base_crs":{"id":{"authority":"EPSG","code":4326}},"id":{"authority":"EPSG","code":32629}}`
	checkAll(t, at+"100 0", []example{
		{about: "no system", file: file("")},
		{about: "CRS84", file: file(`,"crs":{"id":{"authority":"OGC","code":"CRS84"}}`)},
		{about: "Web Mercator", file: file(`,"crs":{"id":{"authority":"EPSG","code":3857}}`), rows: at + "0.0008983153 0"},
		{about: "UTM", file: file(utm), fails: true, says: "EPSG:32629"},
		{about: "a system without a code", file: file(`,"crs":{"name":"Site grid"}`), fails: true, says: "Site grid"},
		{about: "UTM on a plane", file: file(utm), flags: "plane"},
		{about: "UTM beside degrees", file: file(utm), flags: "lon=lon lat=lat", rows: at + "5 6"},
	})
}

// halfType is FLOAT16, which the library reads but has no name for.
type halfType struct{ parquet.Type }

func (halfType) LogicalType() *format.LogicalType {
	return &format.LogicalType{Value: new(format.Float16Type)}
}

func TestParquetsHalfFloatsAndClocksInUTCAreReadAsTheyAreMeant(t *testing.T) {
	var file bytes.Buffer
	w := parquet.NewWriter(&file, parquet.NewSchema("", parquet.Group{
		"date": parquet.Date(), "lat": parquet.Leaf(halfType{parquet.FixedLenByteArrayType(2)}), "lon": parquet.Leaf(halfType{parquet.FixedLenByteArrayType(2)}), "speed": parquet.Leaf(halfType{parquet.FixedLenByteArrayType(2)}),
		"time": parquet.TimeAdjusted(parquet.Millisecond, true),
	}))
	half := func(bits uint16) parquet.Value {
		return parquet.FixedLenByteArrayValue(binary.LittleEndian.AppendUint16(nil, bits))
	}
	row := parquet.Row{parquet.Int32Value(19807), half(0x0001), half(0xbe00), half(0x4000), parquet.Int32Value(28800e3)}
	for i := range row {
		row[i] = row[i].Level(0, 0, i)
	}
	if _, err := w.WriteRows([]parquet.Row{row}); err != nil || w.Close() != nil {
		t.Fatal(err)
	}
	checkAll(t, "f 2024-03-25T08:00:00Z -1.5 5.960464e-08 2/?", []example{{about: "in another zone", file: file.String(), flags: "tz=Asia/Tokyo"}})
}

// textOnly is Parquet without its typed columns.
var textOnly = trackformat.Format{Name: "Parquet", Read: func(in *trackformat.Input, out *trackformat.Writer) error {
	file, err := columnar.Open(in.Whole, in.Charge)
	if err != nil {
		return err
	}
	out.Columns = file.Columns()
	out.Settle()
	var row int64
	return file.Each(func(cells [][]byte) error { row++; return out.Row(row, cells...) })
}}

func TestTypedColumnsGiveWhatTheirTextDoes(t *testing.T) {
	type row struct {
		Number  *int64   `parquet:"number"`
		Large   uint64   `parquet:"large"`
		Label   *string  `parquet:"label,dict"`
		Real    float64  `parquet:"real"`
		Wall    int64    `parquet:"wall,timestamp(microsecond:local)"`
		Instant *int64   `parquet:"instant,timestamp(nanosecond)"`
		Count   int32    `parquet:"count,delta"`
		A       *float64 `parquet:"a"`
		B       float32  `parquet:"b,dict"`
		C       int32    `parquet:"c,decimal(4:9)"`
		WKB     []byte   `parquet:"point"`
		Kinds   []string `parquet:"kinds,list"`
		Flag    bool     `parquet:"flag"`
	}
	random := seeded.Rand(15, 16)
	rows := make([]row, 9000) // more than a block
	for i := range rows {
		at := 1_729_987_200 + int64(i/3)*4 // through the repeated hour
		odd := []float64{math.NaN(), math.Inf(1), -1, 0, 200, 1e300}[random.IntN(6)]
		r := row{
			new(int64(random.IntN(9) - 1)), math.MaxUint64 >> random.IntN(3), new([]string{"a", " b ", "7", "", "60.0", "é"}[random.IntN(6)]), float64(random.IntN(9)) / 2,
			at*1e6 + 999, new(at*1e9 + 1e6), int32(at), new(90 * random.NormFloat64()), float32(random.IntN(9000)) / 100, random.Int32N(900_000),
			nil, []string{"x", "y"}[:random.IntN(3)], i%2 == 0,
		}
		r.WKB, _ = binary.Append([]byte{1, 1, 0, 0, 0}, binary.LittleEndian, []float64{*r.A, float64(r.B)})
		switch random.IntN(12) {
		case 0:
			r.Number, r.Label, r.Instant, r.A, r.WKB = nil, nil, nil, nil, nil
		case 1:
			r.A = &odd
		}
		rows[i] = r
	}
	file := strings.NewReader(parquetOf(t, rows, parquet.PageBufferSize(2000), parquet.MaxRowsPerRowGroup(8500), parquet.Compression(&parquet.Zstd)))
	for _, flags := range []string{
		"id-column=number time-column=wall lon=a lat=b speed-column=c heading-column=a keep=all",
		"id-column=label time-column=wall tz=Europe/Brussels lon=c lat=b speed-column=a heading-column=number tag-column=kinds",
		"id-column=large time-column=instant tz=Asia/Tokyo point-column=point text-column=label keep=a,b,c",
		"id-column=large time-column=wall lon=a lat=b speed-column=a heading-column=a",
		"id-column=count time-column=count lon=c lat=real heading-column=number",
		"id-column=real time-column=count lon=number lat=real",
	} {
		var results [2]result
		for i, f := range []*trackformat.Format{&columnar.Format, &textOnly} {
			s := newSession(t.Context(), optionsOf(t, flags), results[i].sink)
			results[i].summaries, results[i].err = s.finish(s.readWhole(input{name: "f", whole: io.NewSectionReader(file, 0, file.Size())}, f))
		}
		typed, text := &results[0], &results[1]
		for i := range min(len(typed.rows), len(text.rows)) {
			if typed.rows[i] != text.rows[i] {
				t.Fatalf("%s: got %s, want %s", flags, typed.rows[i], text.rows[i])
			}
		}
		if typed.err != nil || len(typed.rows) < len(rows)/2 || !typed.equal(text) {
			t.Errorf("%s: got %v, %v, want %v, %v", flags, typed.summaries, typed.err, text.summaries, text.err)
		}
	}
}

func TestRowGroupsThatAFilterExcludesAreNotRead(t *testing.T) {
	type row struct {
		Vehicle  int32
		Time     int64 `parquet:"time,timestamp"`
		Lon, Lat float64
	}
	rows := make([]row, 40_000)
	for i := range rows {
		rows[i] = row{int32(i / 1000), 1_711_353_600_000 + int64(i), float64(i) / 1000, 50}
	}
	file := parquetOf(t, rows, parquet.MaxRowsPerRowGroup(1000))
	whole := read(t, parquetOf(t, rows), "") // in a group large enough to be started on all cores
	if whole.err != nil || len(whole.rows) != len(rows) || whole.rows[39_999] != "39 2024-03-25T08:00:39.999Z 39.999 50" {
		t.Errorf("got %v, %v", whole.summaries, whole.err)
	}
	for _, f := range []Filter{
		{From: 1_711_353_630_000, To: 1_711_353_630_999},
		{To: geo.MaxTime, Box: &geo.Box{Min: geo.Point{X: 30}, Max: geo.Point{X: 30.999, Y: 90}}},
		{To: geo.MaxTime, Names: []string{"30", "x"}},
	} {
		s := newSession(t.Context(), Options{Filter: &f}, new(result).sink)
		files, err := s.finish(s.readWhole(input{name: "f", whole: io.NewSectionReader(strings.NewReader(file), 0, int64(len(file)))}, &columnar.Format))
		if err != nil || files[0].Reports != 1000 || files[0].Skipped != 39_000 || s.unpacked > int64(len(file))/3 {
			t.Errorf("%+v: got %+v, %v, after unpacking %d of %d bytes", f, files, err, s.unpacked, len(file))
		}
	}
}
