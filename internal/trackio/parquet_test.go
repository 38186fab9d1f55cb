package trackio

import (
	"bytes"
	"encoding/binary"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress"
	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"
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
