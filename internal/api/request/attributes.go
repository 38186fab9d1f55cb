package request

import (
	"encoding/csv"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
)

var (
	collectionParam = Param{
		Name: "collection", Value: "NAME", Example: "drivers",
		Help: "the objects of this collection, not of the one without a name",
		set:  func(p *parser, s string) error { p.Collection = s; return engine.CheckCollectionName(s) },
	}
	whereParam = Param{
		Name: "where", Type: List, Value: "CONDITION", Example: "status = 'free' and battery > 60",
		Help: "only where this holds of the attributes, speed and heading, as in SQL",
		set:  func(p *parser, s string) error { return addCondition(&p.Where, s) },
	}
	selectParam = Param{
		Name: "select", Type: List, Value: "A,B", Example: "status,battery",
		Help: "more columns at the end of each row: attributes, speed, heading or tags",
		set:  func(p *parser, s string) error { return addNames(&p.Select, s) },
	}
)

func addCondition(conditions *[]string, text string) error {
	*conditions = append(*conditions, text)
	_, err := engine.ParseCondition(text)
	return err
}

// addNames reads a list of names, which are quoted as in CSV if they hold a comma.
func addNames(names *[]string, list string) error {
	in := csv.NewReader(strings.NewReader(list))
	in.TrimLeadingSpace = true
	lines, err := in.ReadAll()
	if err != nil || len(lines) != 1 {
		return errors.New(`want names with commas between them, and "double quotes" round any that holds a comma`)
	}
	for _, name := range lines[0] {
		if name = strings.TrimSpace(name); slices.Contains(*names, name) {
			continue
		}
		if err := engine.CheckValue(geo.Null(name)); err != nil && isAttribute(name) {
			return err
		}
		if *names = append(*names, name); len(*names) > maxSelected {
			return fmt.Errorf("there are more than %d names", maxSelected)
		}
	}
	return nil
}

// maxSelected is every attribute that there can be, and speed, heading and tags.
const maxSelected = engine.MaxAttributes + 3

func isAttribute(name string) bool {
	return name != speedName && name != headingName && name != tagsName
}

// Condition returns all the conditions of r as one. Its error is an [*Error].
func (r *Request) Condition() (all engine.Condition, _ error) {
	for i, text := range r.Where {
		c, err := engine.ParseCondition(text)
		if i > 0 && err == nil {
			c = all.And(c)
			err = c.Err()
		}
		if all = c; err != nil {
			return all, invalid("--where %.80q: %v", text, err)
		}
	}
	return all, nil
}

// Attributes returns the attributes that r names, ascending, on either side of a join.
func (r *Request) Attributes() []string {
	names := slices.Concat(r.OnlyAttributes, r.Select, []string{r.groupedAttribute()})
	names = slices.DeleteFunc(names, func(name string) bool { return name == "" || !isAttribute(name) })
	for _, side := range r.Sides() {
		c, _ := side.Condition() // one that does not parse names nothing
		names = append(names, c.Attributes()...)
	}
	slices.Sort(names)
	return slices.Compact(names)
}
