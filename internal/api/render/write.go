package render

import (
	"bufio"
	"fmt"
	"io"
	"iter"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/request"
)

// The formats.
const (
	Table   = "table"
	CSV     = "csv"
	JSON    = "json"
	GeoJSON = "geojson"
	// Parquet is GeoParquet.
	Parquet = "parquet"
)

const bufferSize = 64 << 10

// ContentType returns the media type of a format.
func ContentType(format string) string {
	switch format {
	case CSV:
		return "text/csv; charset=utf-8"
	case JSON:
		return "application/json"
	case GeoJSON:
		return "application/geo+json"
	case Parquet:
		return "application/vnd.apache.parquet"
	default:
		return "text/plain; charset=utf-8"
	}
}

// An encoder turns rows into text. Each method appends to dst.
type encoder interface {
	begin(dst []byte) []byte
	row(dst []byte, r *request.Row) []byte
	end(dst []byte) []byte
}

// Write writes the rows that answer r in the given format, and returns how many
// there were and the first error, from the rows or from w.
//
// It writes nothing before the first row or the end of the rows, so an answer
// that fails at once leaves w untouched. One that fails later is left
// unfinished: its JSON does not parse. For Parquet it may read the rows twice.
func Write(w io.Writer, format string, space geo.Space, r *request.Request, rows iter.Seq2[request.Row, error]) (int, error) {
	if format == Parquet {
		return writeParquet(w, space, r, rows)
	}
	enc, err := newEncoder(format, space, r)
	if err != nil {
		return 0, err
	}
	out := bufio.NewWriterSize(w, bufferSize)
	text, n := enc.begin(nil), 0
	var current request.Row // escapes once, not for each row
	for row, err := range rows {
		if err != nil {
			_ = out.Flush() // the answer's own failure matters more
			return n, err
		}
		current = row
		text = enc.row(text, &current)
		if _, err := out.Write(text); err != nil {
			return n, err
		}
		text, n = text[:0], n+1
	}
	if _, err := out.Write(enc.end(text)); err != nil {
		return n, err
	}
	return n, out.Flush()
}

func newEncoder(format string, space geo.Space, r *request.Request) (encoder, error) {
	kind := r.Kind.Descriptor()
	cells := cells{columns: r.Columns(), plane: space.IsPlane()}
	switch {
	case kind.Summarizes && (format == Table || format == CSV || format == JSON):
		return summaryEncoder{format}, nil
	case cells.columns == nil: // no other format fits
	case format == Table:
		return &tableEncoder{cells: cells}, nil
	case format == CSV:
		return csvEncoder{cells}, nil
	case format == JSON:
		return &jsonEncoder{cells: cells, single: r.IsAggregate()}, nil
	case format == GeoJSON && kind.Geometry == request.TrackGeometry:
		return newTrackEncoder(cells, r.Select), nil
	case format == GeoJSON && kind.Geometry != request.NoGeometry:
		return &featureEncoder{cells: cells, shapes: shapesOf(space, r)}, nil
	}
	return nil, fmt.Errorf("%s cannot be written as %q", r.Kind, format)
}
