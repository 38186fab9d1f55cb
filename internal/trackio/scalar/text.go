package scalar

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// A Charset is a set of the encodings that a file's text has shown.
type Charset uint8

// The encodings.
const (
	UTF8    Charset = 1 << iota // beyond ASCII
	Western                     // reads well as Windows-1252
	Foreign                     // in some other code page
)

// Decode returns cell in UTF-8, and what it was in. A file must keep to one.
func Decode(cell []byte) ([]byte, Charset) {
	switch {
	case isASCII(cell):
		return cell, 0
	case utf8.Valid(cell):
		return cell, UTF8
	}
	// Western words have an accent here and there. Other scripts come in runs,
	// and those with two bytes a letter use the bytes that Windows-1252 has for symbols.
	found, run, letters := Western, 0, 0
	text := make([]byte, 0, 2*len(cell))
	for _, c := range cell {
		r := charmap.Windows1252.DecodeByte(c)
		text = utf8.AppendRune(text, r)
		if run++; c < utf8.RuneSelf {
			run = 0
		}
		if c|0x20 >= 'a' && c|0x20 <= 'z' {
			letters++
		}
		if run > 2 || r == utf8.RuneError || r >= 0x80 && r < 0xa0 || run == 2 && letters == 0 {
			found = Foreign
		}
	}
	return text, found
}

func isASCII(text []byte) bool {
	var all uint64
	for ; len(text) >= 8; text = text[8:] {
		all |= binary.LittleEndian.Uint64(text)
	}
	for _, c := range text {
		all |= uint64(c)
	}
	return all&0x8080808080808080 == 0
}

// Excerpt quotes the start of a cell for a message.
func Excerpt[T string | []byte](cell T) string {
	const most = 60
	if len(cell) > most {
		return fmt.Sprintf("%q...", cell[:most])
	}
	return fmt.Sprintf("%q", cell)
}

// List lists the first names of columns for a message.
func List(names []string) string {
	const most = 30
	names = slices.DeleteFunc(slices.Clone(names), func(name string) bool { return name == "" })
	var list []string
	for _, name := range names[:min(len(names), most)] {
		list = append(list, Excerpt(name))
	}
	if len(names) > most {
		list = append(list, "...")
	}
	return cmp.Or(strings.Join(list, ", "), "none")
}
