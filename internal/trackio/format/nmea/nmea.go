// Package nmea reads the log of a GPS receiver, in NMEA 0183.
//
// A receiver tells of one fix in several sentences, and RMC has the date and the velocity too.
// So GGA, GNS and GLL count only until the first RMC, and take their date from ZDA.
package nmea

import (
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/mmgrid/mmgrid/internal/trackio/format"
	"github.com/mmgrid/mmgrid/internal/trackio/format/sentence"
	"github.com/mmgrid/mmgrid/internal/trackio/vocab"
)

// Format is NMEA 0183.
var Format = format.Format{Name: "NMEA 0183", Starts: sentence.Opens, Read: read}

// A layout is where a kind of sentence has its time, its latitude and its status, and the
// statuses that mean no fix.
type layout struct {
	time, lat, status int
	void              string
}

var layouts = map[string]layout{"RMC": {0, 2, 1, "V"}, "GGA": {0, 1, 5, "0"}, "GNS": {0, 1, 5, "N"}, "GLL": {4, 0, 5, "V"}}

type reader struct {
	out     *format.Writer
	clock   sentence.Clock
	hasRMC  bool
	last    string             // the time of day of the last fix
	undated *sentence.Sentence // the last fix, if it still waits for a date
}

func read(in *format.Input, out *format.Writer) error {
	out.Columns, out.IsOneObject, out.SpeedUnit = []string{"time", "lon", "lat", "speed", "course"}, true, vocab.Knots
	out.Settle()
	r := &reader{out: out}
	if err := sentence.Each(in, out, r.take); err != nil {
		return err
	}
	return r.writeUndated()
}

func (r *reader) take(s *sentence.Sentence) error {
	l, isFix := layouts[s.Kind]
	switch hasDate := r.clock.Set(s); {
	case s.Kind == "RMC":
		r.hasRMC, r.undated = true, nil
		if !hasDate {
			r.clock = sentence.Clock{}
		}
		return r.write(s)
	case s.Kind == "VDM" || s.Kind == "VDO":
		return r.out.Reject(s.Line, format.Malformed, "it is AIS, in what began as the log of a GPS receiver; read those lines by themselves")
	case hasDate:
		return r.writeUndated()
	case !isFix || r.hasRMC || s.Field(l.time) == r.last:
		return nil
	}
	err := r.writeUndated()
	r.last, r.undated = s.Field(l.time), s
	if _, hasDate := r.clock.Now(); hasDate && err == nil {
		return r.writeUndated()
	}
	return err
}

func (r *reader) writeUndated() error {
	s := r.undated
	if r.undated = nil; s == nil {
		return nil
	}
	return r.write(s)
}

func (r *reader) write(s *sentence.Sentence) error {
	l := layouts[s.Kind]
	if status := s.Field(l.status); status != "" && strings.Trim(status, l.void) == "" || s.Field(l.lat) == "" {
		return r.out.Reject(s.Line, format.NoPosition, "the receiver had no fix")
	}
	t, ok := r.clock.At(s.Field(l.time))
	if !ok {
		return r.out.Reject(s.Line, format.NoTime, "the fix has no time or no date; only the sentences RMC and ZDA have a date")
	}
	lat, lon := degrees(s.Field(l.lat), s.Field(l.lat+1), "N", "S"), degrees(s.Field(l.lat+2), s.Field(l.lat+3), "E", "W")
	if lat == nil || lon == nil {
		return r.out.Reject(s.Line, format.BadPosition, "the position is not in degrees and minutes with a hemisphere")
	}
	cells := [][]byte{t.AppendFormat(nil, time.RFC3339Nano), lon, lat, nil, nil}
	if s.Kind == "RMC" {
		cells[3], cells[4] = []byte(s.Field(6)), []byte(s.Field(7))
	}
	return r.out.Row(s.Line, cells...)
}

// degrees returns a coordinate such as 4109.5, which is 41°09.5', in decimal degrees, or nil.
func degrees(packed, hemisphere, positive, negative string) []byte {
	v, err := strconv.ParseFloat(packed, 64)
	whole := math.Floor(v / 100)
	minutes := v - 100*whole
	if err != nil || !(v >= 0 && minutes < 60) || hemisphere != positive && hemisphere != negative {
		return nil
	}
	if v = whole + minutes/60; hemisphere == negative {
		v = -v
	}
	return strconv.AppendFloat(nil, v, 'f', 9, 64)
}
