// Package tcx reads Garmin's Training Center XML.
//
// The points of all activities and courses are one object. A point without a position is a
// reading of other sensors, and no report.
package tcx

import (
	"encoding/xml"

	"github.com/mmgrid/mmgrid/internal/trackio/format"
	"github.com/mmgrid/mmgrid/internal/trackio/format/xmlwalk"
	"github.com/mmgrid/mmgrid/internal/trackio/vocab"
)

// Format is TCX.
var Format = format.Format{Name: "TCX", Starts: func(head []byte) bool { return xmlwalk.Root(head) == "trainingcenterdatabase" }, Read: read}

var (
	columns = []string{"activity", "lon", "lat", "time", "ele", "hr", "cad", "speed", "power"}
	// places gives the column of each element of a point. The only Value is the heart rate's.
	places = map[string]int{
		"longitudedegrees": 1, "latitudedegrees": 2, "time": 3, "altitudemeters": 4, "value": 5, "cadence": 6, "runcadence": 6, "speed": 7, "watts": 8,
	}
)

func read(in *format.Input, out *format.Writer) error {
	out.Columns, out.IsSparse, out.IsOneObject, out.SpeedUnit = columns, true, true, vocab.MetresPerSecond
	out.Settle()
	var (
		w               xmlwalk.Walker
		line            int64 // of the point that is open, or 0
		points, located int
	)
	cells := make([][]byte, len(columns))
	err := w.Walk(in, func(name string, _ []xml.Attr) error {
		if name == "trackpoint" {
			line = w.Line()
			clear(cells[1:])
		}
		return nil
	}, func(name string, text []byte) error {
		switch place, isCell := places[name]; {
		case name == "id" && w.Parent() == "activity", name == "name" && w.Parent() == "course":
			cells[0] = append(cells[0][:0], text...)
		case line != 0 && isCell:
			cells[place] = append([]byte{}, text...)
		case name == "trackpoint":
			at := line
			if line, points = 0, points+1; cells[1] != nil || cells[2] != nil {
				located++
				return out.Row(at, cells...)
			}
		}
		return nil
	})
	if err == nil && points > 0 && located == 0 {
		return format.NotTraceError("none of its points has a position, as after a workout indoors")
	}
	return err
}
