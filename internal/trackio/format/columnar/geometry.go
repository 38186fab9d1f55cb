package columnar

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/parquet-go/parquet-go/format"

	"github.com/mmgrid/mmgrid/internal/trackio/scalar"
)

// Geometry returns the column that the file says its points are in, or those of x and y,
// and their system. It goes by GeoParquet's metadata, or else by Parquet's own types.
func (f *File) Geometry() (columns []string, crs scalar.CRS) {
	var meta struct {
		Primary string `json:"primary_column"`
		Columns map[string]struct {
			CRS   json.RawMessage `json:"crs"`
			Types []string        `json:"geometry_types"`
		} `json:"columns"`
	}
	names := f.Columns()
	if text, ok := f.file.Lookup("geo"); ok && json.Unmarshal([]byte(text), &meta) == nil {
		primary := meta.Columns[meta.Primary]
		isPoint := func(kind string) bool { return strings.HasPrefix(kind, "Point") }
		switch crs = crsOf(primary.CRS); {
		case len(primary.Types) > 0 && !slices.ContainsFunc(primary.Types, isPoint):
			return nil, crs
		case slices.Contains(names, meta.Primary):
			return []string{meta.Primary}, crs
		case slices.Contains(names, meta.Primary+".x") && slices.Contains(names, meta.Primary+".y"):
			return []string{meta.Primary + ".x", meta.Primary + ".y"}, crs
		}
	}
	for i, c := range f.columns {
		if stated, ok := statedCRS(c.Type().LogicalType()); ok {
			if key, isKey := strings.CutPrefix(stated, "projjson:"); isKey {
				stated, _ = f.file.Lookup(key)
			}
			return names[i : i+1], crsOf([]byte(stated))
		}
	}
	return nil, crs
}

func statedCRS(t *format.LogicalType) (crs string, isGeometry bool) {
	if t != nil {
		switch t := t.Value.(type) {
		case *format.GeometryType:
			return t.CRS, true
		case *format.GeographyType:
			return t.CRS, true
		}
	}
	return "", false
}

// crsOf names a system that is given in PROJJSON, in WKT or by its code.
func crsOf(text []byte) scalar.CRS {
	var system struct {
		Name string `json:"name"`
		ID   struct {
			Authority string          `json:"authority"`
			Code      json.RawMessage `json:"code"`
		} `json:"id"`
	}
	switch err := json.Unmarshal(text, &system); {
	case err == nil && system.ID.Authority != "":
		return scalar.CRS(system.ID.Authority + ":" + strings.Trim(string(system.ID.Code), `"`))
	case err == nil && (system.Name != "" || string(text) == "null"):
		return scalar.CRS(system.Name)
	}
	return scalar.CRS(strings.Trim(string(text), `"]`)) // WKT ends in its code
}
