package request

import "github.com/mmgrid/mmgrid/engine"

// A Side chooses the second object of each pair. The time and the region are the request's.
type Side struct {
	// Collection is nil for that of the first object.
	Collection *string  `json:",omitzero"`
	IDs        []string `json:",omitzero"`
	Tags       []string `json:",omitzero"`
	Where      []string `json:",omitzero"`
}

var withParams = []Param{
	{
		Name: "with-id", Type: List, Value: "ID", Example: "bus-12",
		Help: "pair the objects that match with this object; repeat for several",
		set:  func(p *parser, s string) error { p.side().IDs = append(p.side().IDs, s); return nil },
	},
	{
		Name: "with-tag", Type: List, Value: "TAG", Example: "tanker",
		Help: "pair them with objects that have this tag",
		set:  func(p *parser, s string) error { p.side().Tags = append(p.side().Tags, s); return nil },
	},
	{
		Name: "with-where", Type: List, Value: "CONDITION", Example: "length > 100",
		Help: "pair them with objects of which this holds",
		set:  func(p *parser, s string) error { return addCondition(&p.side().Where, s) },
	},
	{
		Name: "with-collection", Value: "NAME", Example: "orders", mayBeEmpty: true,
		Help: "pair them with the objects of this collection; an empty name is the one without",
		set:  func(p *parser, s string) error { p.side().Collection = &s; return engine.CheckCollectionName(s) },
	},
}

func (p *parser) side() *Side {
	if p.With == nil {
		p.With = new(Side)
	}
	return p.With
}

// Sides returns r, or if it has a With a request for the objects of each side.
func (r *Request) Sides() []*Request {
	if r.With == nil {
		return []*Request{r}
	}
	first := *r
	first.With = nil
	second := first
	second.IDs, second.Tags, second.Where = r.With.IDs, r.With.Tags, r.With.Where
	if r.With.Collection != nil {
		second.Collection = *r.With.Collection
	}
	return []*Request{&first, &second}
}

// NamedObjects returns the only objects that r can be about, or nil if that may be any.
func (r *Request) NamedObjects() (ids []string) {
	for _, side := range r.Sides() {
		if len(side.IDs) == 0 {
			return nil
		}
		ids = append(ids, side.IDs...)
	}
	return ids
}
