package condition

import (
	"strings"
	"unicode/utf8"
)

// A Pattern is a prepared pattern of LIKE, in which % stands for any characters, _ for one,
// and a backslash makes the next character stand for itself.
type Pattern struct {
	// parts are what lies between the %s. anyOne stands for each _ in them.
	parts []string
}

// anyOne is in no UTF-8 text.
const anyOne = 0xff

// NewPattern prepares a pattern.
func NewPattern(pattern string) Pattern {
	var p Pattern
	var part []byte
	for i := 0; i < len(pattern); i++ {
		switch c := pattern[i]; {
		case c == '%':
			p.parts, part = append(p.parts, string(part)), part[:0]
		case c == '_':
			part = append(part, anyOne)
		case c == '\\' && i+1 < len(pattern):
			i++
			fallthrough
		default:
			part = append(part, pattern[i])
		}
	}
	p.parts = append(p.parts, string(part))
	return p
}

// Bigrams is a Bloom filter of the pairs of neighbouring bytes in a text.
func Bigrams(text string) (filter uint64) {
	for i := 1; i < len(text); i++ {
		if a, b := text[i-1], text[i]; a != anyOne && b != anyOne {
			filter |= 1 << ((uint32(a)<<8 | uint32(b)) * 0x9e3779b1 >> 26)
		}
	}
	return filter
}

// Bigrams returns bits that are among the [Bigrams] of every text that fits.
func (p Pattern) Bigrams() (filter uint64) {
	for _, part := range p.parts {
		filter |= Bigrams(part)
	}
	return filter
}

// Matches reports whether the whole of a text fits. It takes each part at its first place,
// which leaves the most for the others, so it never backtracks.
func (p Pattern) Matches(text string) bool {
	text, ok := cutPrefix(text, p.parts[0])
	last := len(p.parts) - 1
	if last == 0 {
		return ok && text == ""
	}
	for i := 1; i < last && ok; i++ {
		text, ok = cutThrough(text, p.parts[i])
	}
	if !ok {
		return false
	}
	start := len(text)
	for range p.parts[last] {
		_, size := utf8.DecodeLastRuneInString(text[:start])
		start -= size
	}
	_, ok = cutPrefix(text[start:], p.parts[last])
	return ok
}

func cutPrefix(text, part string) (rest string, ok bool) {
	for i := range len(part) {
		size := 1
		switch {
		case text == "":
			return "", false
		case part[i] == anyOne:
			_, size = utf8.DecodeRuneInString(text)
		case part[i] != text[0]:
			return "", false
		}
		text = text[size:]
	}
	return text, true
}

// cutThrough returns what follows the first place at which a part fits.
func cutThrough(text, part string) (rest string, ok bool) {
	if strings.IndexByte(part, anyOne) < 0 {
		_, rest, ok = strings.Cut(text, part)
		return rest, ok
	}
	for i := range text {
		if rest, ok = cutPrefix(text[i:], part); ok {
			break
		}
	}
	return rest, ok
}
