package jsontree

import (
	"errors"
	"fmt"
	"io"
	"slices"
)

const (
	// MaxDepth is how deep values may be nested.
	MaxDepth = 64
	// MaxText is the greatest length of a string in bytes.
	MaxText = 1 << 20
	// MaxTree bounds the memory of a tree, and so a value that cannot be seen
	// in parts. It holds a line of a quarter of a million vertices.
	MaxTree = 48 << 20
	// PartSize is the memory at which an array is shown in parts.
	PartSize = 8 << 20
)

// An Error says what is wrong with the JSON, and where.
type Error struct {
	Line  int64
	Cause string
	// IsLimit says that the JSON may be right, but is over a limit.
	IsLimit bool
}

func (e *Error) Error() string { return fmt.Sprintf("line %d: %s", e.Line, e.Cause) }

// A Parser reads top-level values one after another.
type Parser struct {
	// ByLine says that each value is on a line of its own. The parser can then
	// go on after an [Error] that is not about a limit.
	ByLine bool

	input
	visit func(root Value) error
	nodes []node
	text  []byte
	open  []int32 // the arrays and objects being read
}

// NewParser returns a Parser that shows visit each value, or each part of one.
func NewParser(r io.Reader, visit func(root Value) error) *Parser {
	return &Parser{input: input{r: r, line: 1}, visit: visit}
}

// Next reads and visits a top-level value. After the last it returns io.EOF.
func (p *Parser) Next() error {
	const recordSeparator = 0x1e // of RFC 7464
	c, ok := p.skipSpace(false)
	for ; ok && (c == ',' || c == recordSeparator || StartsRemark(c)); c, ok = p.skipSpace(false) {
		if p.at++; StartsRemark(c) {
			p.skipLine()
		}
	}
	if !ok {
		return p.err
	}
	p.nodes, p.text, p.open = p.nodes[:0], p.text[:0], p.open[:0]
	err := p.value(0)
	if e, ok := errors.AsType[*Error](err); ok && p.ByLine && !e.IsLimit {
		p.skipLine()
	}
	if err != nil {
		return err
	}
	return p.visit(Value{p, 0})
}

// StartsRemark reports whether c, between top-level values, starts a line to
// pass over: a comment, or the fence of a Markdown block.
func StartsRemark(c byte) bool { return c == '/' || c == '#' || c == '`' }

func (p *Parser) size() int { return len(p.text) + nodeSize*len(p.nodes) }

func (p *Parser) limit(format string, limit int) error {
	return &Error{Line: p.line, Cause: fmt.Sprintf(format, limit), IsLimit: true}
}

// unexpected returns the error for the next byte, or for there being none.
func (p *Parser) unexpected(want string) error {
	found := "the end of the file"
	switch c, ok := p.peek(); {
	case !ok && !errors.Is(p.err, io.EOF):
		return p.err
	case ok && (c == '\n' || c == '\r'):
		found = "the end of the line"
	case ok:
		found = fmt.Sprintf("%+q", c)
	}
	return &Error{Line: p.line, Cause: fmt.Sprintf("the JSON is broken: %s where %s should be", found, want)}
}

// value reads a value whose key is in the text from the given offset on.
func (p *Parser) value(key int) (err error) {
	c, _ := p.skipSpace(p.ByLine)
	if p.size() > MaxTree {
		return p.limit("a record needs more memory than the limit of %d MiB", MaxTree>>20)
	}
	// Doubling copies a large tree less often than append would.
	if len(p.nodes) == cap(p.nodes) {
		p.nodes = slices.Grow(p.nodes, len(p.nodes))
	}
	if len(p.text) > cap(p.text)/4*3 {
		p.text = slices.Grow(p.text, len(p.text))
	}
	n := node{line: p.line, key: int32(key), text: int32(len(p.text)), end: int32(len(p.nodes) + 1)}
	switch c {
	case '{':
		n.kind, n.after = Object, n.text
		return p.container(n, '}')
	case '[':
		n.kind, n.after = Array, n.text
		return p.container(n, ']')
	case '"':
		n.kind, err = String, p.string()
	default:
		n.kind, err = p.literal()
	}
	n.after = int32(len(p.text))
	p.nodes = append(p.nodes, n)
	return err
}

func (p *Parser) container(n node, closing byte) error {
	if len(p.open) == MaxDepth {
		return p.limit("values are nested deeper than the limit of %d", MaxDepth)
	}
	i := int32(len(p.nodes))
	p.nodes, p.open = append(p.nodes, n), append(p.open, i)
	p.at++
	for start := p.size(); ; p.at++ {
		if c, _ := p.skipSpace(p.ByLine); c == closing {
			break
		}
		if err := p.item(n.kind); err != nil {
			return err
		}
		if n.kind == Array && p.size()-start > p.partSize(i) && p.holdsRecords(i) {
			if err := p.showPart(i); err != nil {
				return err
			}
		}
		c, _ := p.skipSpace(p.ByLine)
		if c == closing {
			break
		}
		if c != ',' {
			return p.unexpected(fmt.Sprintf("a comma or %c", closing))
		}
	}
	p.at++
	p.nodes[i].end, p.open = int32(len(p.nodes)), p.open[:len(p.open)-1]
	return nil
}

func (p *Parser) item(of Kind) error {
	key := len(p.text)
	if of == Object {
		if c, _ := p.peek(); c != '"' {
			return p.unexpected("a name in double quotes")
		}
		if err := p.string(); err != nil {
			return err
		}
		if c, _ := p.skipSpace(p.ByLine); c != ':' {
			return p.unexpected("a colon")
		}
		p.at++
	}
	return p.value(key)
}

// partSize is small enough for the cache where waiting gains nothing: nothing
// follows a top-level array, and a partial one will not be seen whole anyway.
func (p *Parser) partSize(array int32) int {
	if array == 0 || p.nodes[array].partial {
		return 64 << 10
	}
	return PartSize
}

// holdsRecords tells an array whose items make sense on their own from a row's
// cells and from a geometry.
func (p *Parser) holdsRecords(array int32) bool {
	for _, i := range p.open {
		if string(Value{p, i}.Key()) == "coordinates" {
			return false
		}
	}
	return p.nodes[array+1].kind >= Array
}

// showPart visits the tree so far, and forgets the items of the innermost array.
func (p *Parser) showPart(array int32) error {
	for _, i := range p.open {
		p.nodes[i].end, p.nodes[i].partial = int32(len(p.nodes)), true
	}
	err := p.visit(Value{p, 0})
	p.nodes, p.text = p.nodes[:array+1], p.text[:p.nodes[array].after]
	return err
}
