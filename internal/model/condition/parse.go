package condition

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// A parser is by recursive descent. After an error its nodes mean nothing.
type parser struct {
	scanner
	nesting int
}

// Parse returns the tree of a text, or an [*Error].
func Parse(text string) (*Node, error) {
	if len(text) > MaxLength {
		return nil, &Error{MaxLength, fmt.Sprintf("the condition has %d bytes and the limit is %d; shorten it", len(text), MaxLength)}
	}
	p := parser{scanner: scanner{text: text}}
	p.next()
	n := p.or()
	if p.class != endToken {
		p.fail(p.token, "expected AND, OR or the end")
	}
	if p.err != nil {
		return nil, p.err
	}
	return n, nil
}

// built returns what passes on a node, or records why it could not be built.
func (p *parser) built(at token) func(*Node, error) *Node {
	return func(n *Node, err error) *Node {
		if err != nil {
			p.fail(at, "%v", err)
			return new(Node)
		}
		return n
	}
}

func (p *parser) or() *Node  { return p.join(Or, "OR", p.and) }
func (p *parser) and() *Node { return p.join(And, "AND", p.not) }

func (p *parser) join(op Op, word string, term func() *Node) *Node {
	at := p.token
	terms := []*Node{term()}
	for p.accept(word) {
		terms = append(terms, term())
	}
	return p.built(at)(Join(op, terms...))
}

func (p *parser) not() *Node {
	at := p.token
	// A printed NOT comes with a bracket, so a tree's text nests at most twice as deep.
	if p.nesting++; p.nesting > 2*MaxDepth {
		return p.built(at)(nil, errTooDeep)
	}
	defer func() { p.nesting-- }()
	switch {
	case p.accept("NOT"):
		return p.built(at)(Negate(p.not()))
	case p.accept("("):
		defer p.expect(")")
		return p.or()
	case p.accept("TRUE"):
		return p.built(at)(Join(And))
	case p.accept("FALSE"):
		return p.built(at)(Join(Or))
	case p.class == nameToken:
		return p.test(p.next())
	case p.class == textToken || p.class == numberToken:
		return p.mirroredTest()
	}
	p.fail(at, `expected an attribute's name, as in status = 'free'; a name that is a keyword needs "double quotes"`)
	return new(Node)
}

// A comparison is what a symbol means after a name, and before one.
type comparison struct {
	op, mirrored Op
	negated      bool
}

var comparisons = map[string]comparison{
	"=": {In, In, false}, "<>": {In, In, true}, "!=": {In, In, true},
	"<": {Less, Greater, false}, "<=": {AtMost, AtLeast, false}, ">": {Greater, Less, false}, ">=": {AtLeast, AtMost, false},
}

func (p *parser) comparison() (c comparison, ok bool) {
	if c, ok = comparisons[p.token.text]; ok && p.class == symbolToken {
		p.next()
		return c, true
	}
	return c, false
}

func (p *parser) test(name token) *Node {
	if c, ok := p.comparison(); ok {
		return p.leaf(c.op, c.negated, name, p.literal(name, p.next()))
	}
	if p.accept("IS") {
		negated := p.accept("NOT")
		p.expect("NULL")
		return p.leaf(IsNull, negated, name)
	}
	switch negated := p.accept("NOT"); {
	case p.accept("IN"):
		p.expect("(")
		values := []geo.Value{p.literal(name, p.next())}
		for p.accept(",") {
			values = append(values, p.literal(name, p.next()))
		}
		p.expect(")")
		return p.leaf(In, negated, name, values...)
	case p.accept("BETWEEN"):
		least := p.leaf(AtLeast, false, name, p.literal(name, p.next()))
		p.expect("AND")
		most := p.leaf(AtMost, false, name, p.literal(name, p.next()))
		return p.negateIf(negated, name, p.built(name)(Join(And, least, most)))
	case p.accept("LIKE"):
		if p.class != textToken {
			p.fail(p.token, "expected a pattern in single quotes, such as 'A%%'")
		}
		return p.leaf(Like, negated, name, p.literal(name, p.next()))
	}
	p.fail(p.token, "expected =, <>, <, <=, >, >=, IN, BETWEEN, LIKE or IS after %.40q", name.text)
	return new(Node)
}

// mirroredTest parses a comparison that starts with its literal.
func (p *parser) mirroredTest() *Node {
	value := p.next()
	c, ok := p.comparison()
	if !ok || p.class != nameToken {
		p.fail(value, `expected an attribute's name; one that has a space or starts with a digit needs "double quotes"`)
	}
	name := p.next()
	return p.leaf(c.mirrored, c.negated, name, p.literal(name, value))
}

func (p *parser) leaf(op Op, negated bool, name token, values ...geo.Value) *Node {
	return p.negateIf(negated, name, p.built(name)(Test(op, name.text, values...)))
}

func (p *parser) negateIf(negated bool, at token, n *Node) *Node {
	if negated {
		return p.built(at)(Negate(n))
	}
	return n
}

// literal returns the value of a token that an attribute is compared with.
func (p *parser) literal(name, t token) geo.Value {
	switch {
	case t.class == textToken:
		return geo.Text("", t.text)
	case t.class == numberToken:
		return geo.Number("", p.number(name, t))
	case t.class == symbolToken && t.text == "NULL":
		p.fail(t, "nothing equals NULL; write IS NULL or IS NOT NULL")
	case t.class == nameToken:
		p.fail(t, "expected a number or a text; a text needs single quotes, as in '%.20s'", t.text)
	case t.text == "TRUE" || t.text == "FALSE":
		p.fail(t, "a value is a number or a text; write '%s'", p.text[t.start:t.end])
	default:
		p.fail(t, "expected a number or a 'text'")
	}
	return geo.Value{}
}

// units are those of a speed, in metres a second.
var units = map[string]float64{"m/s": 1, "km/h": 1 / 3.6, "kn": 1852 / 3600.0, "mph": 0.44704}

// number reads a decimal. One with a unit is rounded as speeds are stored, so that a
// report of 20 knots has speed = 20kn.
func (p *parser) number(name, t token) float64 {
	digits, scale := t.text, 0.0
	for unit, metres := range units {
		if rest, ok := strings.CutSuffix(strings.ToLower(t.text), unit); ok {
			digits, scale = rest, metres
		}
	}
	number, err := strconv.ParseFloat(digits, 64)
	switch {
	case err != nil || strings.Trim(digits, "0123456789+-.eE") != "" || strings.ContainsAny(digits, "xX"):
		p.fail(t, "expected a finite decimal number, for speed also with kn, km/h, mph or m/s; a text needs single quotes")
	case scale == 0:
	case name.text != Speed:
		p.fail(t, "only speed takes a unit; leave it out")
	default:
		number *= scale
		if vel, err := fixed.PackVel(geo.Velocity{Speed: number, HasSpeed: true}); err == nil {
			return vel.Speed()
		}
	}
	return number
}
