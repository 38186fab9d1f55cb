package request

import (
	"bytes"
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/trackio"
)

var (
	lineParam = Param{
		Name: "line", Type: List, Value: "LON,LAT,LON,LAT", Example: "-74.06,40.61,-74.02,40.61",
		Help: "a gate through these two or more points; repeat for several",
		set: func(p *parser, s string) error {
			line, err := parseLine(s, p.in.Plane)
			p.Line = append(p.Line, line)
			return err
		},
	}
	linesParam = Param{Name: "lines", Type: Document, Value: "FILE", Help: "the gates are the lines of this GeoJSON"}
)

func parseLine(s string, plane bool) (line []geo.Point, err error) {
	values := strings.Split(s, ",")
	if len(values) < 4 || len(values)%2 == 1 {
		return nil, errors.New("want LON,LAT,LON,LAT: two or more points, with commas between all values")
	}
	for pair := range slices.Chunk(values, 2) {
		p, err := pointOf(pair[0], pair[1], plane)
		if err != nil {
			return nil, err
		}
		line = append(line, p)
	}
	if !slices.ContainsFunc(line, func(p geo.Point) bool { return p != line[0] }) {
		return nil, errors.New("its points are all the same")
	}
	return line, nil
}

// Gates returns the lines that r asks about, if any. One that was typed is named "line",
// and several by their numbers from 1. Its error is an [*Error].
func (r *Request) Gates() (gates []trackio.Line, err error) {
	if r.Lines != nil {
		if gates, err = trackio.ReadLines(bytes.NewReader(r.Lines), linesParam.Name, r.ZoneName); err != nil {
			return nil, invalid("--%v", err)
		}
	}
	for i := 0; i < len(gates) && !r.Plane; i++ {
		if gates[i].Points, err = gates[i].OnEarth(); err != nil {
			return nil, invalid("--lines: %v", err)
		}
	}
	for i, points := range r.Line {
		gates = append(gates, trackio.Line{Name: strconv.Itoa(i + 1), Points: points})
	}
	if len(r.Line) == 1 {
		gates[0].Name = lineParam.Name
	}
	return gates, nil
}
