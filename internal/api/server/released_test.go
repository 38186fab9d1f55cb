package server

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/mmgrid/mmgrid/internal/oracle/frozen"
)

func TestReleasedRoutesStay(t *testing.T) {
	var facts []string
	for _, r := range routes() {
		if !strings.HasPrefix(r.path, "/page/") { // only the page asks for its files
			facts = append(facts, routeFacts(&r)...)
		}
	}
	frozen.Check(t, facts)
}

// routeFacts says who may use a route, what it takes and what it gives.
func routeFacts(r *route) (facts []string) {
	add := func(format string, args ...any) {
		facts = append(facts, r.method+" "+r.path+" "+fmt.Sprintf(format, args...))
	}
	add("is for %s", map[right]string{anyone: "anyone", reader: "readers", writer: "writers"}[r.needs])
	var needed []string
	for _, p := range r.params() {
		add("?%s is %s, by default %q", p.Name, describeParam(p).Schema.Type[0], p.Default)
		for _, choice := range p.Choices {
			add("?%s may be %s", p.Name, choice)
		}
		if p.Required {
			needed = append(needed, p.Name)
		}
	}
	slices.Sort(needed)
	add("requires %v", needed)
	for mediaType := range r.takes {
		add("takes %s", mediaType)
	}
	for mediaType, s := range r.gives {
		add("gives %s", mediaType)
		for _, field := range fieldFacts("", s) {
			add("gives %s", field)
		}
	}
	return facts
}

// fieldFacts gives the type of each value in JSON of that schema, by its path.
func fieldFacts(path string, s *schema) (facts []string) {
	if s == nil {
		return nil
	}
	if path != "" && s.Type != nil {
		facts = append(facts, path+" as "+strings.Join(s.Type, " or "))
	}
	for name, property := range s.Properties {
		facts = append(facts, fieldFacts(path+"."+name, property)...)
	}
	for _, one := range s.OneOf {
		facts = append(facts, fieldFacts(path, one)...)
	}
	return append(facts, fieldFacts(path+"[]", s.Items)...)
}
