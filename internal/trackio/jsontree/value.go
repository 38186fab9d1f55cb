package jsontree

import "iter"

// A Kind is a type of JSON value.
type Kind uint8

// The kinds. Null is also the kind of the zero [Value].
const (
	Null    Kind = iota
	Literal      // a number, true or false
	String
	Array
	Object
)

// A node is a value. Its descendants follow it, up to end.
type node struct {
	line             int64
	key, text, after int32 // Parser.text holds the key, then the text
	end              int32
	kind             Kind
	partial, dropped bool
}

// nodeSize is the bytes of a node.
const nodeSize = 32

// A Value is good until its parser reads on.
type Value struct {
	p *Parser
	i int32
}

func (v Value) node() *node { return &v.p.nodes[v.i] }

// Kind returns the type of v.
func (v Value) Kind() Kind {
	if v.p == nil {
		return Null
	}
	return v.node().kind
}

// Line returns the number of the line on which v starts.
func (v Value) Line() int64 { return v.node().line }

// Key returns the name of v in its object.
func (v Value) Key() []byte { return v.p.text[v.node().key:v.node().text] }

// Text returns a string without its escapes, a literal as written, and nothing
// for other kinds.
func (v Value) Text() []byte {
	if v.p == nil {
		return nil
	}
	return v.p.text[v.node().text:v.node().after]
}

// IsPartial reports whether v is too large to be seen whole.
func (v Value) IsPartial() bool { return v.node().partial }

// Drop hides v from [Value.Items], so that the next part of the tree does not show it again.
func (v Value) Drop() { v.node().dropped = true }

// Items yields an array's items or an object's members.
func (v Value) Items() iter.Seq[Value] {
	return func(yield func(Value) bool) {
		if v.p == nil {
			return
		}
		nodes := v.p.nodes
		for i := v.i + 1; i < nodes[v.i].end; i = nodes[i].end {
			if !nodes[i].dropped && !yield(Value{v.p, i}) {
				return
			}
		}
	}
}

// First returns the first of the items, or the zero Value.
func (v Value) First() Value {
	for item := range v.Items() {
		return item
	}
	return Value{}
}

// Member returns an object's member, or the zero Value.
func (v Value) Member(key string) Value {
	if v.Kind() == Object {
		for member := range v.Items() {
			if string(member.Key()) == key {
				return member
			}
		}
	}
	return Value{}
}
