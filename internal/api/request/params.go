package request

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/trackio"
)

// Limits on a request.
const (
	// MaxK is the greatest k.
	MaxK = 1_000_000
	// MaxValues is how often a parameter may be repeated.
	MaxValues = 100_000
	// MaxPolygonBytes is the greatest size of a polygon's GeoJSON text.
	MaxPolygonBytes = 256 << 20
)

// A ParamType says how a parameter is given.
type ParamType uint8

// The types of parameter.
const (
	// Text has one value.
	Text ParamType = iota
	// Integer has one value, a whole number.
	Integer
	// Switch is true or false; given without a value it is true.
	Switch
	// List may be given many times.
	List
	// Document is a file's name on the command line and the body over HTTP.
	// A command has at most one. [Parse] takes its content from [Input.Polygon], never from a value.
	Document
)

// A Param is a flag of a command, and a parameter of its route.
type Param struct {
	Name  string
	Short string // the flag's one-letter form, if any
	Type  ParamType
	// Value stands for the value in help, and Example is a good one.
	Value, Example string
	Help           string
	Default        string
	Choices        []string
	Required       bool

	set        func(*parser, string) error
	mayBeEmpty bool
}

func (p Param) required() Param {
	p.Required = true
	return p
}

func (p Param) saying(help string) Param {
	p.Help = help
	return p
}

func (p Param) byDefault(value string) Param {
	p.Default = value
	return p
}

// The parameters that several kinds take.
var (
	boxParam = Param{
		Name: "box", Value: "W,S,E,N", Example: "-74.05,40.68,-74,40.72",
		Help: "only inside this box; west greater than east crosses the antimeridian",
		set:  func(p *parser, s string) error { return point(&p.Box)(ParseBox(s, p.in.Plane)) },
	}
	circleParam = Param{
		Name: "circle", Value: "LON,LAT,RADIUS", Example: "-74.02,40.69,1.5km",
		Help: "only inside this circle; the radius takes m, km, mi or nmi",
		set:  func(p *parser, s string) error { return point(&p.Circle)(parseCircle(s, p.in.Plane)) },
	}
	polygonParam = Param{
		Name: "polygon", Type: Document, Value: "FILE",
		Help: "only inside the polygons of this GeoJSON",
	}
	zoneNameParam = Param{
		Name: "zone-name", Value: "PROPERTY", Example: "name",
		Help: "the GeoJSON property that names each zone",
		set:  func(p *parser, s string) error { p.ZoneName = s; return nil },
	}
	idParam = Param{
		Name: "id", Type: List, Value: "ID", Example: "bus-12",
		Help: "only this object; repeat for several",
		set:  func(p *parser, s string) error { p.IDs = append(p.IDs, s); return nil },
	}
	tagParam = Param{
		Name: "tag", Type: List, Value: "TAG", Example: "available",
		Help: "only objects with this tag; repeat to require several",
		set:  func(p *parser, s string) error { p.Tags = append(p.Tags, s); return nil },
	}

	atParam = timeParam("at", "the state of the world at this past time",
		func(r *Request) **geo.Time { return &r.At })
	fromParam = timeParam("from", "reports from this time on",
		func(r *Request) **geo.Time { return &r.From })
	toParam = timeParam("to", "reports up to this time",
		func(r *Request) **geo.Time { return &r.To })
	predictParam = timeParam("predict", "where objects will be at this time, such as +5m",
		func(r *Request) **geo.Time { return &r.Predict })
	maxAgeParam = Param{
		Name: "max-age", Value: "DURATION", Example: "10m",
		Help: "leave out objects that have been silent for longer",
		set:  func(p *parser, s string) error { return point(&p.MaxAge)(ParseDuration(s)) },
	}
	zoneParam = Param{
		Name: "tz", Value: "ZONE", Example: "Europe/Lisbon",
		Help: "the zone of times that name none (default UTC)",
		set:  func(p *parser, s string) (err error) { p.zone, err = parseZone(s); return err },
	}

	pointParam = Param{
		Name: "point", Value: "LON,LAT", Example: "-74.02,40.69",
		Help: "the point to measure from",
		set:  func(p *parser, s string) error { return point(&p.Point)(parsePoint(s, p.in.Plane)) },
	}
	kParam = Param{
		Name: "k", Short: "k", Type: Integer, Value: "N", Example: "5",
		Help: "how many objects",
		set:  func(p *parser, s string) (err error) { p.K, err = parseCount(s, MaxK); return err },
	}
	distanceParam = Param{
		Name: "distance", Value: "DISTANCE", Example: "50m",
		Help: "how close a pair comes, in m, km, mi or nmi",
		set:  func(p *parser, s string) (err error) { p.Distance, err = ParseDistance(s); return err },
	}
	minDwellParam = Param{
		Name: "min-dwell", Value: "DURATION", Example: "15m",
		Help: "only visits that last at least this long",
		set:  func(p *parser, s string) (err error) { p.MinDwell, err = ParseDuration(s); return err },
	}

	speedUnitParam = Param{
		Name: "speed-unit", Value: "UNIT", Example: "kn",
		Help: "the unit of the answer's speeds: m/s, km/h, kn, mph, ft/s or cm/s (default m/s)",
		set:  func(p *parser, s string) (err error) { p.SpeedUnit, err = trackio.ParseSpeedUnit(s); return err },
	}
	formatParam          = formats("table", "csv", "json", "geojson", "parquet")
	placelessFormatParam = formats("table", "csv", "json", "parquet")
)

// point returns a function that points *dst at a parser's result.
func point[T any](dst **T) func(T, error) error {
	return func(value T, err error) error {
		*dst = &value
		return err
	}
}

func parseCount(s string, most int) (int, error) {
	n, err := strconv.Atoi(s)
	if err != nil || n < 1 || n > most {
		return 0, fmt.Errorf("want a whole number from 1 to %d", most)
	}
	return n, nil
}

func timeParam(name, help string, field func(*Request) **geo.Time) Param {
	return Param{
		Name: name, Value: "TIME", Example: "2020-06-30T00:10:00Z", Help: help,
		set: func(p *parser, s string) error { return point(field(&p.Request))(ParseTime(s, p.zone, p.in.Now)) },
	}
}

func switchParam(name, help string, field func(*Request) *bool) Param {
	return Param{
		Name: name, Type: Switch, Example: "true", Help: help,
		set: func(p *parser, s string) error {
			on, err := strconv.ParseBool(s)
			if err != nil && s != "" {
				return errors.New("want true or false")
			}
			*field(&p.Request) = on || s == ""
			return nil
		},
	}
}

func formats(choices ...string) Param {
	last := len(choices) - 1
	list := strings.Join(choices[:last], ", ") + " or " + choices[last]
	return Param{
		Name: "format", Value: "FORMAT", Example: "csv", Choices: choices, Help: list,
		set: func(p *parser, s string) error {
			if p.Format = strings.Replace(strings.ToLower(s), "geoparquet", "parquet", 1); !slices.Contains(choices, p.Format) {
				return errors.New("want " + list)
			}
			p.Locate = p.Format == "geojson" || p.Format == "parquet"
			return nil
		},
	}
}

// A parser fills in a request, one parameter at a time.
type parser struct {
	Request
	in   Input
	zone *time.Location
}
