package trackio

import (
	"bytes"
	"math"

	"github.com/mmgrid/mmgrid/internal/trackio/delimited"
	"github.com/mmgrid/mmgrid/internal/trackio/dialect"
	"github.com/mmgrid/mmgrid/internal/trackio/scalar"
	"github.com/mmgrid/mmgrid/internal/trackio/stamp"
)

// knownTrace returns the dialect of a well-known trace that head starts, and its first row.
func knownTrace(head []byte) (*dialect.Dialect, line) {
	const longestPreamble = 6 // GeoLife's
	start, n := 0, 0
	for text := range bytes.Lines(head) {
		row := bytes.TrimSpace(text)
		if known := dialect.OfRow(row); known != dialect.None {
			var scanner delimited.Scanner
			sep := known.Row.FindSubmatch(row)[1][0]
			scanner.Reset(text, sep, 1)
			first, _ := nextLine(&scanner, sep)
			first.start = start
			return known, first
		}
		if start, n = start+len(text), n+1; n > longestPreamble {
			break
		}
	}
	return dialect.None, line{}
}

// onlyHeader names the columns of a name, a time and two coordinates of which
// only one can be a latitude, as in T-Drive. For any other lines it returns nil.
func onlyHeader(lines []line) []string {
	cells := lines[0].cells
	if len(cells) != 4 || stamp.ShapeOf([]byte(cells[1])) != stamp.Instant {
		return nil
	}
	var wide [2]int
	for _, l := range lines {
		for i := range wide {
			cell := []byte(l.cells[2+i])
			if v, ok := scalar.Number(cell, scalar.MarkOf(cell)); ok && math.Abs(v) > 90 && math.Abs(v) <= 180 {
				wide[i]++
			}
		}
	}
	switch {
	case wide[0] > 10*wide[1] && 10*wide[0] > len(lines):
		return []string{"id", "time", "lon", "lat"}
	case wide[1] > 10*wide[0] && 10*wide[1] > len(lines):
		return []string{"id", "time", "lat", "lon"}
	}
	return nil
}
