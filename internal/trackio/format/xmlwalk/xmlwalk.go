// Package xmlwalk walks the elements of an XML stream in bounded memory.
package xmlwalk

import (
	"bufio"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"golang.org/x/text/encoding/htmlindex"

	"github.com/mmgrid/mmgrid/internal/trackio/delimited"
	"github.com/mmgrid/mmgrid/internal/trackio/format"
)

// MaxDepth is how deep elements may be nested.
const MaxDepth = 64

var root = regexp.MustCompile(`^(?s:\s|<\?.*?\?>|<!--.*?-->|<![^>]*>)*<(?:[\w.-]+:)?([\w.-]+)[\s>/]`)

// Root returns the name of the root element, in lower case and without its namespace, or
// "" if head does not start XML.
func Root(head []byte) string {
	if head = delimited.Trim(head); len(head) > 0 && head[0] == '<' {
		if match := root.FindSubmatch(head); match != nil {
			return strings.ToLower(string(match[1]))
		}
	}
	return ""
}

// A Walker is at an element.
type Walker struct {
	// Path has the names of the element's ancestors and its own, as [Root] spells them.
	Path []string

	source  tokenLimit
	decoder *xml.Decoder
	text    []byte
}

// Walk calls open at the start of each element, and leave at its end with the text since the last tag that opened.
func (w *Walker) Walk(in *format.Input, open func(name string, attributes []xml.Attr) error, leave func(name string, text []byte) error) error {
	w.source.r = in.Stream
	w.decoder = xml.NewDecoder(&w.source)
	w.decoder.Entity = xml.HTMLEntity
	w.decoder.CharsetReader = func(name string, r io.Reader) (io.Reader, error) {
		e, err := htmlindex.Get(name)
		if in.IsDecoded || strings.HasPrefix(strings.ToLower(name), "utf") {
			return r, nil
		}
		if err != nil {
			return nil, errors.New("name it with --encoding")
		}
		return e.NewDecoder().Reader(r), nil
	}
	for {
		w.source.used = 0
		token, err := w.decoder.Token()
		if err != nil {
			return w.failure(err)
		}
		switch token := token.(type) {
		case xml.StartElement:
			name := strings.ToLower(token.Name.Local)
			if w.Path, w.text = append(w.Path, name), w.text[:0]; len(w.Path) > MaxDepth {
				return w.Errorf("elements are nested deeper than the limit of %d", MaxDepth)
			}
			err = open(name, token.Attr)
		case xml.CharData:
			w.text = append(w.text[:min(len(w.text), delimited.MaxRecord)], token...)
		case xml.EndElement:
			err = leave(w.Path[len(w.Path)-1], w.text)
			w.Path = w.Path[:len(w.Path)-1]
		}
		if err != nil {
			return err
		}
	}
}

func (w *Walker) failure(err error) error {
	switch syntax, isSyntax := errors.AsType[*xml.SyntaxError](err); {
	case errors.Is(err, io.EOF):
		return nil
	case isSyntax:
		return w.Errorf("the XML is broken: %s", syntax.Msg)
	case errors.Is(err, delimited.ErrLongRecord):
		return w.Errorf("an element is longer than the limit of 1 MiB")
	}
	return err
}

// Parent returns the name of the element's parent, or "".
func (w *Walker) Parent() string {
	if len(w.Path) < 2 {
		return ""
	}
	return w.Path[len(w.Path)-2]
}

// Line returns the number of the line that has been reached.
func (w *Walker) Line() int64 {
	line, _ := w.decoder.InputPos()
	return int64(line)
}

// Errorf returns an error at that line.
func (w *Walker) Errorf(text string, args ...any) error {
	return format.LineError{Line: w.Line(), Cause: fmt.Sprintf(text, args...)}
}

// A tokenLimit stops the XML decoder from gathering a token of any size.
type tokenLimit struct {
	r    *bufio.Reader
	used int
}

func (t *tokenLimit) ReadByte() (byte, error) {
	if t.used++; t.used > delimited.MaxRecord {
		return 0, delimited.ErrLongRecord
	}
	return t.r.ReadByte()
}

func (t *tokenLimit) Read(p []byte) (int, error) {
	if t.used > delimited.MaxRecord {
		return 0, delimited.ErrLongRecord
	}
	n, err := t.r.Read(p)
	t.used += n
	return n, err
}
