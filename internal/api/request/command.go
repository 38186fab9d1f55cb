package request

import "slices"

// A Command is a name with its help and the parameters that it takes. Each kind
// of query has one, and so has each route that reads the same parameters.
type Command struct {
	Kind Kind
	// Summary is one line, and Details the rest, in words that fit both the
	// command line and HTTP.
	Summary, Details string
	// Examples are command lines for help. A test runs them all.
	Examples string
	Params   []Param
}

// The groups of parameters that kinds share.
var (
	where    = []Param{boxParam, circleParam, polygonParam, zoneNameParam, longEdgesParam, collectionParam, idParam, tagParam, whereParam}
	anyTime  = []Param{atParam, fromParam, toParam.saying("the end of the past or predicted interval"), predictParam, maxAgeParam, interpolateParam, zoneParam}
	interval = []Param{fromParam, toParam, zoneParam}
	steps    = []Param{fromParam, toParam, interpolateParam, zoneParam}
	output   = []Param{formatParam, speedUnitParam}
)

// Param returns the parameter of c with the given name, and whether it has one.
func (c Command) Param(name string) (Param, bool) {
	i := slices.IndexFunc(c.Params, func(p Param) bool { return p.Name == name })
	if i < 0 {
		return Param{}, false
	}
	return c.Params[i], true
}

// Document returns the parameter of c that is a [Document], and whether it has one.
func (c Command) Document() (Param, bool) {
	i := slices.IndexFunc(c.Params, func(p Param) bool { return p.Type == Document })
	if i < 0 {
		return Param{}, false
	}
	return c.Params[i], true
}
