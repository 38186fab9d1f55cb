package server

import (
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/request"
)

// borrow returns a parameter of the queries, so that another route reads it
// as they do. An empty help keeps theirs.
func borrow(name, help string) request.Param {
	nearest, _ := request.CommandOf(request.Nearest)
	p, ok := nearest.Param(name)
	if !ok {
		panic("server: the queries have no parameter " + name)
	}
	if help != "" {
		p.Help = help
	}
	return p
}

func required(p request.Param) request.Param {
	p.Required = true
	return p
}

// readParameters fills x.values and checks the route's own parameters. A name
// that the route does not have is an error: ignored, a misspelt "from" would
// widen what is forgotten.
func (x *exchange) readParameters() (err error) {
	if x.values, err = url.ParseQuery(x.request.URL.RawQuery); err != nil {
		return errorf(http.StatusBadRequest, "the parameters cannot be read: %v; percent-encode their values", err)
	}
	var known []string
	for _, p := range x.route.params() {
		known = append(known, p.Name)
	}
	for _, name := range slices.Sorted(maps.Keys(x.values)) {
		if !slices.Contains(known, name) && name != "polygon" || len(known) == 0 {
			return errorf(http.StatusBadRequest, "%s has no parameter %.40q; it takes [%s]", x.route.path, name, strings.Join(known, ", "))
		}
	}
	if _, ok := x.values["polygon"]; ok {
		return errorf(http.StatusBadRequest, "no parameter names a file; send the polygon's GeoJSON as the body of a POST")
	}
	for _, p := range x.route.own {
		switch values := x.values[p.Name]; {
		case len(values) == 0 && p.Required:
			return errorf(http.StatusBadRequest, "%s needs %s, such as %s", x.route.path, p.Name, p.Example)
		case len(values) > 1 && p.Type != request.List:
			return errorf(http.StatusBadRequest, "%s is given %d times; give it once", p.Name, len(values))
		case slices.Contains(values, "") && p.Type != request.Switch:
			return errorf(http.StatusBadRequest, "%s is empty; want %s", p.Name, p.Help)
		}
	}
	return nil
}

// parse reads the parameters that the route shares with the command line.
func (x *exchange) parse(polygon []byte) (*request.Request, error) {
	values := maps.Clone(x.values)
	for _, p := range x.route.own {
		delete(values, p.Name)
	}
	r, err := x.route.command.Parse(request.Input{
		Values: values, Polygon: polygon, Now: geo.TimeOf(time.Now()), Plane: x.backend.Space().IsPlane(),
	})
	if err != nil {
		return nil, err
	}
	if warning := r.EdgeWarning(); warning != "" {
		x.Header().Add(warningHeader, warning)
	}
	return r, nil
}

// value returns the value of one of the route's own parameters.
func (x *exchange) value(p request.Param) string {
	if values := x.values[p.Name]; len(values) > 0 {
		return values[0]
	}
	return p.Default
}

// number returns the value of an integer parameter of the route's own.
func (x *exchange) number(p request.Param, least, most int) (int, error) {
	n, err := strconv.Atoi(x.value(p))
	if err != nil || n < least || n > most {
		return 0, errorf(http.StatusBadRequest, "%s %.40q: want a whole number from %d to %d", p.Name, x.value(p), least, most)
	}
	return n, nil
}
