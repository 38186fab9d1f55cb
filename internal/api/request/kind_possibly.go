package request

import (
	"cmp"
	"errors"
	"slices"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/trackio"
)

// The queries that allow for how far an object may be from its report.
const (
	// PossiblyWithin is the probabilistic range query.
	PossiblyWithin Kind = "possibly-within"
	// PossiblyNearest is the probabilistic nearest-neighbour query.
	PossiblyNearest Kind = "possibly-nearest"
)

const discDetails = "An object is anywhere in a disc round its report, whose radius is the sensor's error " +
	"plus the top speed times the report's age. Likeliest first, ties by ID."

var (
	discParams = []Param{topSpeedParam.required(), sensorErrorParam, thresholdParam}
	instant    = []Param{atParam, maxAgeParam, interpolateParam, zoneParam}
)

var possiblyWithinKind = Descriptor{
	Command: Command{
		Kind:     PossiblyWithin,
		Summary:  "List the objects that may be in a region, with the chance of each",
		Details:  discDetails,
		Params:   slices.Concat(discParams, where, instant, output),
		Examples: `  mmgrid possibly-within ships.csv --circle -74.02,40.69,1km --top-speed 20kn --max-age 10m --threshold 0.1`,
	},
	zones:   true,
	UsesAge: true,
	check: func(r *Request) error {
		if !r.hasRegion() {
			return invalid("possibly-within needs a region: --box, --circle or --polygon")
		}
		return nil
	},
	run: func(a *answer) error {
		region, err := a.Region()
		if err != nil {
			return err
		}
		return a.emitChances(a.view.PossiblyIn(nil, region, a.Uncertainty, a.Threshold))
	},
	columns:  chanceColumns,
	order:    likeliestFirst,
	Geometry: PointGeometry,
	Caption: func(_ *Request, s Subject) Caption {
		return Caption{"Possibly in the region: " + s.Objects, "last report"}
	},
}

var possiblyNearestKind = Descriptor{
	Command: Command{
		Kind:     PossiblyNearest,
		Summary:  "List the objects that may be the nearest to a point, with the chance of each",
		Details:  discDetails,
		Params:   slices.Concat([]Param{pointParam.required()}, discParams, where, instant, output),
		Examples: `  mmgrid possibly-nearest ships.csv --point -74.02,40.69 --top-speed 20kn --sensor-error 10m`,
	},
	UsesAge: true,
	check: func(r *Request) error {
		if r.Point == nil {
			return invalid("possibly-nearest needs --point")
		}
		return nil
	},
	run: func(a *answer) error {
		return a.emitChances(a.view.PossiblyNearest(nil, *a.Point, a.Uncertainty, a.Threshold))
	},
	Joins: true,
	// An object that cannot be the nearest of its own shard cannot be the nearest of all.
	prefilter: func(view engine.View, r *Request) (engine.View, error) {
		chances, err := view.PossiblyNearest(nil, *r.Point, r.Uncertainty, 0)
		ids := make([]geo.ID, len(chances))
		for i, c := range chances {
			ids[i] = c.ID
		}
		return view.Of(ids...), err
	},
	columns:  chanceColumns,
	order:    likeliestFirst,
	Geometry: PointGeometry,
	Caption: func(_ *Request, s Subject) Caption {
		return Caption{"Possibly the nearest: " + s.Objects, "last report"}
	},
}

var (
	topSpeedParam = Param{
		Name: "top-speed", Value: "SPEED", Example: "50km/h",
		Help: "how fast an object may have gone since its report, in m/s, km/h, kn or mph",
		set: func(p *parser, s string) (err error) {
			if n, err := parseNumber(s); err == nil && n == 0 {
				return nil // only the sensor errs
			}
			p.Uncertainty.TopSpeed, err = trackio.ParseSpeed(s)
			return err
		},
	}
	sensorErrorParam = Param{
		Name: "sensor-error", Value: "DISTANCE", Example: "10m",
		Help: "how far from the truth a report may be",
		set:  func(p *parser, s string) (err error) { p.Uncertainty.SensorError, err = ParseDistance(s); return err },
	}
	thresholdParam = Param{
		Name: "threshold", Value: "PROBABILITY", Example: "0.5",
		Help: "only objects with at least this chance; 1 keeps those that are certain",
		set: func(p *parser, s string) (err error) {
			if p.Threshold, err = parseNumber(s); err != nil || p.Threshold < 0 || p.Threshold > 1 {
				return errors.New("want a probability from 0 to 1")
			}
			return nil
		},
	}

	chanceColumns = always(
		idColumn,
		Column{"probability", ScoreCell, "right to within about 0.005", scoreColumn.Of},
		Column{"certain", BoolCell, "it is so wherever the objects are in their discs", func(r *Row) Cell { return Cell{Bool: r.Certain} }},
		Column{"radius", DistanceCell, "of the object's disc, in metres", distanceColumn.Of},
		timeColumn, lonColumn, latColumn,
	)
)

func likeliestFirst(a, b *Row) int {
	return cmp.Or(cmp.Compare(b.Score, a.Score), CompareNames(a.ID, b.ID))
}

func (a *answer) emitChances(chances []engine.Chance, err error) error {
	if err := cmp.Or(err, a.allow(len(chances))); err != nil {
		return err
	}
	for _, c := range chances {
		row := Row{ID: a.Engine.Name(c.ID), Time: c.Time, Point: c.Point, Score: c.Probability, Certain: c.Certain, Distance: c.Radius}
		if err := a.emit(row); err != nil {
			return err
		}
	}
	return nil
}
