package jsontree

import (
	"bytes"
	"encoding/json"
	"io"
	"slices"
	"strings"
)

// An input is a buffered stream that counts its lines.
type input struct {
	r    io.Reader
	buf  []byte
	at   int
	line int64
	err  error
}

func (in *input) peek() (byte, bool) {
	if in.at == len(in.buf) && !in.fill() {
		return 0, false
	}
	return in.buf[in.at], true
}

func (in *input) fill() bool {
	const size = 32 << 10
	in.buf, in.at = slices.Grow(in.buf[:0], size), 0
	for len(in.buf) == 0 && in.err == nil {
		var n int
		n, in.err = in.r.Read(in.buf[:size])
		in.buf = in.buf[:n]
	}
	return len(in.buf) > 0
}

// skipSpace peeks past white space, or only past that of this line.
func (in *input) skipSpace(inLine bool) (byte, bool) {
	const endOfDOSFile = 0x1a
	for ; ; in.at++ {
		c, ok := in.peek()
		switch {
		case c > ' ' || !ok:
			return c, ok
		case c == '\n' && !inLine:
			in.line++
		case c != ' ' && c != '\t' && c != '\r' && c != endOfDOSFile:
			return c, true
		}
	}
}

func (in *input) skipLine() {
	for c, ok := in.peek(); ok && c != '\n'; c, ok = in.peek() {
		in.at++
	}
}

// A byteSet has true for the bytes that a token goes on through.
type byteSet [256]bool

var inString, inLiteral = func() (text, literal byteSet) {
	for c := range text {
		text[c] = c != '"' && c != '\\' && c != '\n'
		literal[c] = c >= '0' && c <= '9' || c|0x20 >= 'a' && c|0x20 <= 'z' || strings.ContainsRune("+-.", rune(c))
	}
	return text, literal
}()

// take moves the next bytes of the set to the text, whose token began at start.
func (p *Parser) take(set *byteSet, start int) error {
	for {
		rest, n := p.buf[p.at:], 0
		for n < len(rest) && set[rest[n]] {
			n++
		}
		p.text, p.at = append(p.text, rest[:n]...), p.at+n
		if len(p.text)-start > MaxText {
			return p.limit("a value is longer than the limit of %d MiB", MaxText>>20)
		}
		if n < len(rest) || !p.fill() {
			return nil
		}
	}
}

func (p *Parser) string() error {
	start, escaped := len(p.text), false
	for p.at++; ; p.at++ {
		if err := p.take(&inString, start); err != nil {
			return err
		}
		c, _ := p.peek()
		if c == '"' {
			break
		}
		if c == '\\' {
			p.at++
			c, _ = p.peek()
		}
		if c < ' ' {
			return p.unexpected("a closing quote")
		}
		p.text, escaped = append(p.text, '\\', c), true
	}
	p.at++
	if escaped {
		p.text = append(p.text[:start], unescape(p.text[start:])...)
	}
	return nil
}

// unescape leaves as it is a string with an escape that JSON does not have, as
// in a Windows path, and all bytes beyond ASCII.
func unescape(raw []byte) []byte {
	var text []byte
	for rest := raw; len(rest) > 0; {
		n := slices.IndexFunc(rest, func(c byte) bool { return c < ' ' || c > '~' })
		if n < 0 {
			n = len(rest)
		}
		var part string
		if json.Unmarshal(slices.Concat([]byte{'"'}, rest[:n], []byte{'"'}), &part) != nil {
			return raw
		}
		end := n
		for end < len(rest) && (rest[end] < ' ' || rest[end] > '~') {
			end++
		}
		text, rest = append(append(text, part...), rest[n:end]...), rest[end:]
	}
	return text
}

func (p *Parser) literal() (Kind, error) {
	start := len(p.text)
	if err := p.take(&inLiteral, start); err != nil {
		return Null, err
	}
	switch word := p.text[start:]; string(word) {
	case "":
		return Null, p.unexpected("a value")
	case "null", "NaN", "Infinity", "-Infinity":
		p.text = p.text[:start]
		return Null, nil
	case "true", "false":
	default:
		if word[0]-'0' > 9 && !bytes.ContainsAny(word[:1], "+-.") {
			return Null, &Error{Line: p.line, Cause: "the JSON is broken: a word has no quotes"}
		}
	}
	return Literal, nil
}
