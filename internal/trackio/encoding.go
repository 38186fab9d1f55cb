package trackio

import (
	"bytes"
	"fmt"
	"io"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

var encodingAliases = map[string]string{
	"cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5", "cp874": "windows-874", "latin-1": "latin1",
}

func setEncoding(o *Options, value string) (err error) {
	name := strings.ToLower(value)
	if alias, ok := encodingAliases[name]; ok {
		name = alias
	}
	if o.encoding, err = htmlindex.Get(name); err != nil {
		return fmt.Errorf("%q is not an encoding such as utf-8, windows-1252, gbk or shift_jis", value)
	}
	return nil
}

// decode returns r without a byte-order mark, and in UTF-8 if its first bytes
// or the user say what it is in. Otherwise the name is empty and the bytes are
// left alone, since few of them matter: see [scalar.Decode].
func decode(r io.Reader, head []byte, given encoding.Encoding) (_ io.Reader, name string) {
	starts := func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) }
	wide := len(head) >= 4 && (head[0] == 0) != (head[1] == 0) && (head[0] == 0) == (head[2] == 0) && (head[1] == 0) == (head[3] == 0)
	switch {
	case starts("\xef\xbb\xbf"):
		_, _ = io.CopyN(io.Discard, r, 3) // they have been peeked at
		return r, ""
	case starts("\xff\xfe\x00\x00") || starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM).NewDecoder().Reader(r), "UTF-32"
	case starts("\xff\xfe") || starts("\xfe\xff") || wide && head[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Reader(r), "UTF-16"
	case wide:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder().Reader(r), "UTF-16"
	case given != nil:
		name, _ = htmlindex.Name(given)
		return given.NewDecoder().Reader(r), name
	}
	return r, ""
}

// A lineFeeder turns the line ends of old Macs into line feeds.
type lineFeeder struct{ io.Reader }

func (f lineFeeder) Read(p []byte) (int, error) {
	n, err := f.Reader.Read(p)
	for i, c := range p[:n] {
		if c == '\r' {
			p[i] = '\n'
		}
	}
	return n, err
}
