package server

import (
	"cmp"
	"errors"
	"net/http"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/request"
)

// mostMapped is the most objects that a map lists.
const mostMapped = 100_000

var (
	mapLimitParam   = request.Param{Name: "limit", Type: request.Integer, Example: "5000", Default: "10000", Help: "the most objects to list"}
	columnsParam, _ = request.Raster.Descriptor().Param("columns")
	rowsParam, _    = request.Raster.Descriptor().Param("rows")
)

// A mapAnswer has Objects or Density.
type mapAnswer struct {
	Count   int64       `json:"count"`
	Objects *mapObjects `json:"objects,omitempty"`
	Density []uint32    `json:"density,omitempty" doc:"a count for each cell, eastwards and then northwards"`
}

// mapObjects are in columns, which take half the bytes of rows.
type mapObjects struct {
	ID      []string   `json:"id"`
	Time    []geo.Time `json:"time" doc:"Unix milliseconds"`
	Lon     []float64  `json:"lon"`
	Lat     []float64  `json:"lat"`
	Heading []float64  `json:"heading" doc:"-1 if it is not known or the object stands still"`
}

func getMap(x *exchange) error {
	r, err := x.parse(nil)
	limit, badLimit := x.number(mapLimitParam, 0, mostMapped)
	columns, badColumns := x.number(columnsParam, 1, request.MaxGridSide)
	rows, badRows := x.number(rowsParam, 1, request.MaxGridSide)
	if err := cmp.Or(err, badLimit, badColumns, badRows); err != nil {
		return err
	}
	var m mapAnswer
	if m.Objects, err = listObjects(x, r, limit); err != nil {
		return err
	}
	if m.Objects != nil {
		m.Count = int64(len(m.Objects.ID))
		return writeJSON(x, http.StatusOK, m)
	}
	r.Kind, r.Grid = request.Raster, request.Grid{Columns: columns, Rows: rows}
	for row, err := range x.backend.Answer(x.ctx, r) {
		if err != nil {
			return err
		}
		m.Count, m.Density = row.Count, row.Density
	}
	return writeJSON(x, http.StatusOK, m)
}

// listObjects returns nil if there are more than the limit. It counts them
// first, as that is far cheaper than putting them in order.
func listObjects(x *exchange, r *request.Request, limit int) (*mapObjects, error) {
	counting := *r
	counting.Count = true
	for row, err := range x.backend.Answer(x.ctx, &counting) {
		if err != nil || row.Count > int64(limit) {
			return nil, err
		}
	}
	o := &mapObjects{[]string{}, []geo.Time{}, []float64{}, []float64{}, []float64{}}
	for row, err := range x.backend.Answer(x.ctx, r) {
		if errors.Is(err, request.ErrTooLarge) || len(o.ID) == limit && err == nil {
			return nil, nil
		}
		if err != nil {
			return nil, err
		}
		heading := -1.0
		if v := row.Velocity; v.HasHeading && (!v.HasSpeed || v.Speed > 0) {
			heading = v.Heading
		}
		o.ID, o.Time, o.Heading = append(o.ID, row.ID), append(o.Time, row.Time), append(o.Heading, heading)
		o.Lon, o.Lat = append(o.Lon, row.Point.X), append(o.Lat, row.Point.Y)
	}
	return o, nil
}
