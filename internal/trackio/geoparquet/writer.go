package geoparquet

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/parquet-go/parquet-go"
	"github.com/paulmach/orb"
	"github.com/paulmach/orb/encoding/wkb"

	"github.com/mmgrid/mmgrid/geo"
)

const (
	// A row group ends at groupRows rows or groupBytes bytes of text and geometry. That
	// bounds the memory of writing, and of whoever reads the file.
	groupRows  = 1 << 18
	groupBytes = 64 << 20
	// batchRows is how many rows are passed to the Parquet writer at once.
	batchRows = 256
)

// A Writer writes rows. For each, call the method of each column's type in turn, or
// [Writer.Null], and then [Writer.EndRow].
type Writer struct {
	out     *parquet.GenericWriter[any]
	space   geo.Space
	columns []Column

	column int // of the next cell
	start  int // of the row in values
	values []parquet.Value
	rows   []parquet.Row
	// arena has the bytes of the batch's values. When it grows they keep the old array.
	arena   bytes.Buffer
	wkb     *wkb.Encoder
	grouped int // bytes

	types  []string
	bounds orb.Bound
}

// NewWriter returns a writer of rows that have these columns and a geometry in the space.
func NewWriter(w io.Writer, space geo.Space, columns []Column) *Writer {
	out := &Writer{space: space, columns: columns, types: []string{}, out: parquet.NewGenericWriter[any](w, schemaOf(columns),
		parquet.Compression(&parquet.Zstd), parquet.MaxRowsPerRowGroup(groupRows),
		parquet.SkipPageBounds(geometryName), parquet.SkipPageStatistics(geometryName))}
	out.wkb = wkb.NewEncoder(&out.arena)
	return out
}

func (w *Writer) put(v parquet.Value, definition int) {
	w.values = append(w.values, v.Level(0, definition, w.column))
	w.column++
}

// text replaces what is not UTF-8, for which readers would refuse the whole file.
func (w *Writer) text(s string) parquet.Value {
	start := w.arena.Len()
	w.arena.WriteString(strings.ToValidUTF8(s, "\uFFFD"))
	return parquet.ByteArrayValue(w.arena.Bytes()[start:])
}

// Null adds an empty cell.
func (w *Writer) Null() { w.put(parquet.NullValue(), 0) }

// Text adds a cell of that type.
func (w *Writer) Text(s string) { w.put(w.text(s), 1) }

// Time adds a cell of that type.
func (w *Writer) Time(t geo.Time) { w.Integer(int64(t)) }

// Number adds a cell of that type.
func (w *Writer) Number(n float64) { w.put(parquet.DoubleValue(n), 1) }

// Integer adds a cell of that type.
func (w *Writer) Integer(n int64) { w.put(parquet.Int64Value(n), 1) }

// Bool adds a cell of that type.
func (w *Writer) Bool(b bool) { w.put(parquet.BooleanValue(b), 1) }

// TextList adds a cell of that type.
func (w *Writer) TextList(texts []string) {
	if len(texts) == 0 {
		w.Null() // which in a list's place is the empty list
		return
	}
	for i, s := range texts {
		w.values = append(w.values, w.text(s).Level(min(i, 1), 1, w.column))
	}
	w.column++
}

// Value adds a cell of an attribute, whose column should have been fitted to it.
func (w *Writer) Value(v geo.Value) error {
	switch column := w.columns[w.column]; {
	case v.Kind != geo.KindNumber && v.Kind != geo.KindText:
		w.Null()
	case column.Type != Number:
		w.Text(v.String())
	case v.Kind == geo.KindText:
		return fmt.Errorf("%q got a text while it was being written as a column of numbers; try again", column.Name)
	default:
		w.Number(v.Number)
	}
	return nil
}

// EndRow ends a row with its geometry, which may be nil.
func (w *Writer) EndRow(g orb.Geometry) error {
	if g == nil {
		w.Null()
	} else if err := w.geometry(g); err != nil {
		return err
	}
	w.rows = append(w.rows, w.values[w.start:])
	w.column, w.start = 0, len(w.values)
	if len(w.rows) < batchRows && w.arena.Len() < groupBytes {
		return nil
	}
	return w.flush()
}

func (w *Writer) geometry(g orb.Geometry) error {
	if len(w.types) == 0 {
		w.bounds = g.Bound()
	}
	w.bounds = w.bounds.Union(g.Bound())
	if name := g.GeoJSONType(); !slices.Contains(w.types, name) {
		w.types = append(w.types, name)
	}
	start := w.arena.Len()
	err := w.wkb.Encode(g)
	w.put(parquet.ByteArrayValue(w.arena.Bytes()[start:]), 1)
	return err
}

func (w *Writer) flush() error {
	_, err := w.out.WriteRows(w.rows)
	if w.grouped += w.arena.Len(); w.grouped >= groupBytes && err == nil {
		w.grouped, err = 0, w.out.Flush()
	}
	w.arena.Reset()
	w.values, w.rows, w.start = w.values[:0], w.rows[:0], 0
	return err
}

// columnMetadata describes the geometry column.
type columnMetadata struct {
	Encoding string    `json:"encoding"`
	Types    []string  `json:"geometry_types"`
	Bounds   []float64 `json:"bbox,omitempty"`
	// CRS is absent for longitude and latitude, and null for a system that is not known.
	CRS json.RawMessage `json:"crs,omitempty"`
}

// Close ends the file. Without it, what was written is not Parquet.
func (w *Writer) Close() error {
	if err := w.flush(); err != nil {
		return err
	}
	column := columnMetadata{Encoding: "WKB", Types: w.types}
	if b := w.bounds; len(w.types) > 0 {
		column.Bounds = []float64{b.Min.X(), b.Min.Y(), b.Max.X(), b.Max.Y()}
	}
	if w.space.IsPlane() {
		column.CRS = json.RawMessage("null")
	}
	metadata, err := json.Marshal(struct {
		Version string                    `json:"version"`
		Primary string                    `json:"primary_column"`
		Columns map[string]columnMetadata `json:"columns"`
	}{"1.1.0", geometryName, map[string]columnMetadata{geometryName: column}})
	if err != nil {
		return err
	}
	w.out.SetKeyValueMetadata("geo", string(metadata))
	return w.out.Close()
}
