package trackio

import (
	"bytes"
	"encoding/binary"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress"
	"github.com/parquet-go/parquet-go/deprecated"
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
