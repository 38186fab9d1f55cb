package index

import (
	"fmt"
	"math"
)

// A Parameter is a number that tunes an index. The user sets it with --set.
type Parameter struct {
	// Name is in lower case, with hyphens. Indexes that share a name are set together.
	Name, Usage       string
	Default, Min, Max float64
	Whole             bool // it takes only integers
}

// In returns the parameter's setting in c, or else its default.
func (p Parameter) In(c Config) float64 {
	if value, ok := c.Parameters[p.Name]; ok {
		return value
	}
	return p.Default
}

// IntIn is [Parameter.In] for a whole number.
func (p Parameter) IntIn(c Config) int { return int(p.In(c)) }

// Check returns an error if the parameter cannot take a value.
func (p Parameter) Check(value float64) error {
	switch {
	case !(p.Min <= value && value <= p.Max):
		return fmt.Errorf("%s %v is outside %v..%v", p.Name, value, p.Min, p.Max)
	case p.Whole && value != math.Trunc(value):
		return fmt.Errorf("%s %v is not a whole number", p.Name, value)
	}
	return nil
}

// Parameter returns the index's parameter of that name, if it has one.
func (k Kind) Parameter(name string) (Parameter, bool) {
	for _, p := range k.Parameters {
		if p.Name == name {
			return p, true
		}
	}
	return Parameter{}, false
}
