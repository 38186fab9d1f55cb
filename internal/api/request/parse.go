package request

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/mmgrid/mmgrid/geo"
)

// longestPrediction is the engine's limit on a predicted interval.
const longestPrediction = 24 * time.Hour

// An Input is a query as it was typed.
type Input struct {
	// Values holds each parameter's values by its name. A url.Values fits.
	Values map[string][]string
	// Polygon is the GeoJSON text of the command's [Document], or nil.
	Polygon []byte
	// Now is what the times "now", "-1h" and "+5m" count from.
	Now geo.Time
	// Plane says that coordinates are not longitudes and latitudes.
	Plane bool
}

// Parse reads a query. Its error is an [*Error].
func Parse(kind Kind, in Input) (*Request, error) {
	command, ok := CommandOf(kind)
	if !ok {
		return nil, unknownKind(kind)
	}
	return command.Parse(in)
}

// Parse reads a query with the parameters of c. Its error is an [*Error].
func (c Command) Parse(in Input) (*Request, error) {
	r, err := c.read(in)
	if err != nil {
		return nil, err
	}
	if err := r.Check(); err != nil {
		return nil, err
	}
	return r, nil
}

// Precheck is [Command.Parse] without the errors that depend on in.Now, and so without
// promise about the request's times.
func (c Command) Precheck(in Input) (*Request, error) {
	r, err := c.read(in)
	if err != nil {
		return nil, err
	}
	return r, r.checkParts()
}

func (c Command) read(in Input) (*Request, error) {
	for _, name := range slices.Sorted(maps.Keys(in.Values)) {
		if _, ok := c.Param(name); !ok {
			return nil, invalid("%s has no parameter %.40q; it takes "+c.paramNames(), c.Kind, name)
		}
	}
	document, ok := c.Document()
	if !ok && in.Polygon != nil {
		return nil, invalid("%s takes no --polygon", c.Kind)
	}
	if len(in.Polygon) > MaxPolygonBytes {
		return nil, invalid(document.flag()+" is larger than %d MB; simplify it or ask in parts", MaxPolygonBytes>>20)
	}

	p := &parser{Request: Request{Kind: c.Kind, Polygon: in.Polygon, Now: in.Now}, in: in, zone: time.UTC}
	p.Plane = in.Plane && in.Polygon != nil
	if document.Name == linesParam.Name {
		p.Polygon, p.Lines = nil, in.Polygon
	}
	// The zone and the cursor come first, as times are read in the one and count from the other.
	if err := cmp.Or(p.read(zoneParam), p.read(afterParam)); err != nil {
		return nil, err
	}
	for _, param := range c.Params {
		if err := p.read(param); err != nil {
			return nil, err
		}
	}
	if defaults := c.Kind.Descriptor().defaults; defaults != nil {
		defaults(&p.Request)
	}
	return &p.Request, nil
}

func (c Command) paramNames() string {
	names := make([]string, len(c.Params))
	for i, p := range c.Params {
		names[i] = p.flag()
	}
	return strings.Join(names, ", ")
}

func (p Param) flag() string { return "--" + p.Name }

// read takes one parameter's values from the input.
func (p *parser) read(param Param) error {
	values := p.in.Values[param.Name]
	if len(values) == 0 && param.Default != "" {
		values = []string{param.Default}
	}
	switch {
	case len(values) == 0 && param.Required:
		return invalid("%s needs "+param.flag()+", such as %s", p.Kind, param.Example)
	case len(values) > 0 && param.Type == Document:
		return invalid(param.flag()+" names no file here; send the GeoJSON itself as the body of a POST to /v1/%s", p.Kind)
	case len(values) > 1 && param.Type != List:
		return invalid(param.flag()+" is given %d times; give it once", len(values))
	case len(values) > MaxValues:
		return invalid(param.flag()+" is given more than %d times; ask in parts", MaxValues)
	}
	for _, value := range values {
		if value == "" && param.Type != Switch && !param.mayBeEmpty {
			return invalid(param.flag()+" is empty; want a value such as %s", param.Example)
		}
		if err := param.set(p, value); err != nil {
			return invalid(param.flag()+" %.80q: %v", value, err)
		}
	}
	return nil
}

// Check returns an [*Error] if the parts of r do not go together. [Parse] has
// called it; it is for requests that were made or received some other way.
func (r *Request) Check() error {
	return cmp.Or(r.checkParts(), r.checkInterval())
}

func (r *Request) checkParts() error {
	if countTrue(r.Box != nil, r.Circle != nil, r.Polygon != nil) > 1 {
		return invalid("give only one of --box, --circle and --polygon")
	}
	if check := r.Kind.Descriptor().check; check != nil {
		if err := check(r); err != nil {
			return err
		}
	}
	switch {
	case r.ZoneName != "" && r.Polygon == nil && r.Lines == nil:
		return invalid("--zone-name names a property of the features of --polygon, which is not given")
	case r.LongEdges && r.Polygon == nil:
		return invalid("--long-edges says how to read --polygon, which is not given")
	case r.Count && r.Format == "geojson":
		return invalid("--count has no place on a map; choose another --format")
	case r.Count && r.Select != nil:
		return invalid("--count gives no row of an object for --select to add to; leave one of them out")
	case r.After != nil && r.IsAggregate():
		return invalid("--after goes on from a page of rows, and this answer is one row")

	case r.At != nil && (r.From != nil || r.To != nil || r.Predict != nil):
		return invalid("--at is one instant and goes with none of --from, --to and --predict")
	case r.Predict != nil && r.From != nil:
		return invalid("--predict does not go with --from; a predicted interval runs from --predict to --to")
	case r.MaxAge != nil && r.IsHistory():
		return invalid("--max-age does not go with a past interval, which --from and --to bound already")
	case r.Gap != nil && !r.IsHistory():
		return invalid("--gap is for pairs in a past interval; give --from or --to")
	}
	return nil
}

func (r *Request) checkInterval() error {
	switch from, to := r.Interval(); {
	case r.Predict != nil && from > to:
		return invalid("--predict %v is after --to %v", from, to)
	case from > to:
		return invalid("--from %v is after --to %v", from, to)
	case r.Predict != nil && r.To != nil && to > from.Add(longestPrediction):
		return invalid("--predict and --to are more than 24 hours apart; ask about a shorter interval")
	}
	return nil
}

func countTrue(conditions ...bool) (n int) {
	for _, c := range conditions {
		if c {
			n++
		}
	}
	return n
}
