package condition

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// An Error says where a text is not a condition, and why.
type Error struct {
	Offset  int // in bytes
	Message string
}

func (e *Error) Error() string { return e.Message }

type class uint8

const (
	endToken    class = iota
	symbolToken       // or a keyword, in capitals
	nameToken
	textToken
	numberToken // with its unit
)

type token struct {
	class      class
	text       string // without quotes
	start, end int
}

// A scanner cuts a text into tokens. After its first error it gives only the end.
type scanner struct {
	text string
	token
	err *Error
}

var keywords = []string{"AND", "BETWEEN", "FALSE", "IN", "IS", "LIKE", "NOT", "NULL", "OR", "TRUE"}

// keyword returns a word in capitals if it is a keyword, and otherwise "".
func keyword(word string) string {
	if i := slices.IndexFunc(keywords, func(k string) bool { return len(k) == len(word) && strings.EqualFold(k, word) }); i >= 0 {
		return keywords[i]
	}
	return ""
}

// wordLength returns the length of the name without quotes that a text starts with.
func wordLength(text string) int {
	for i, r := range text {
		if !unicode.IsLetter(r) && r != '_' && (i == 0 || !unicode.IsDigit(r) && !unicode.IsMark(r) && r != '.' && r != ':') {
			return i
		}
	}
	return len(text)
}

// numberLength returns the length of what looks like a number, and perhaps a unit, at the
// start of a text.
func numberLength(text string) int {
	if digits := strings.TrimPrefix(strings.TrimLeft(text[:min(len(text), 3)], "+-"), "."); digits == "" || digits[0] < '0' || digits[0] > '9' {
		return 0
	}
	for i, r := range text {
		isSign := (r == '+' || r == '-') && (i == 0 || text[i-1]|0x20 == 'e')
		if !isSign && !unicode.IsLetter(r) && !unicode.IsDigit(r) && r != '.' && r != '/' {
			return i
		}
	}
	return len(text)
}

// fail records an error at a token, unless there is one already.
func (s *scanner) fail(at token, format string, args ...any) {
	if s.err == nil {
		place := "at its end"
		if at.start < len(s.text) {
			place = fmt.Sprintf("at character %d (%.20q)", utf8.RuneCountInString(s.text[:at.start])+1, s.text[at.start:])
		}
		s.err = &Error{at.start, fmt.Sprintf("condition, %s: %s", place, fmt.Sprintf(format, args...))}
	}
	s.token = token{start: len(s.text), end: len(s.text)}
}

// next returns the current token, and moves on to the one after.
func (s *scanner) next() token {
	current := s.token
	rest := strings.TrimLeftFunc(s.text[s.end:], unicode.IsSpace)
	start := len(s.text) - len(rest)
	s.token = token{start: start, end: start}
	switch word, number := wordLength(rest), numberLength(rest); {
	case rest == "":
	case word > 0 && keyword(rest[:word]) != "":
		s.token = token{symbolToken, keyword(rest[:word]), start, start + word}
	case word > 0:
		s.token = token{nameToken, rest[:word], start, start + word}
	case number > 0:
		s.token = token{numberToken, rest[:number], start, start + number}
	case rest[0] == '\'':
		s.scanQuoted(textToken, rest)
	case rest[0] == '"':
		s.scanQuoted(nameToken, rest)
	default:
		s.scanSymbol(rest)
	}
	return current
}

// scanQuoted reads a text or a name, in which a doubled quote stands for one.
func (s *scanner) scanQuoted(c class, rest string) {
	quote := rest[:1]
	for i := 1; i < len(rest); i++ {
		switch {
		case rest[i] != rest[0]:
		case strings.HasPrefix(rest[i+1:], quote):
			i++
		default:
			s.token = token{c, strings.ReplaceAll(rest[1:i], quote+quote, quote), s.start, s.start + i + 1}
			return
		}
	}
	s.fail(s.token, "the quote is never closed; end it with %s", quote)
}

var mistakes = [][2]string{{"==", "="}, {"=>", ">="}, {"=<", "<="}, {"&", "AND"}, {"|", "OR"}, {"‘", "'"}, {"“", `"`}, {"[", "("}}

func (s *scanner) scanSymbol(rest string) {
	for _, m := range mistakes {
		if strings.HasPrefix(rest, m[0]) {
			s.fail(s.token, "write %s in place of %s", m[1], m[0])
			return
		}
	}
	for _, symbol := range [...]string{"<>", "!=", "<=", ">=", "=", "<", ">", "(", ")", ","} {
		if strings.HasPrefix(rest, symbol) {
			s.token = token{symbolToken, symbol, s.start, s.start + len(symbol)}
			return
		}
	}
	s.fail(s.token, `%.1q has no meaning here; put a name that has it in "double quotes", and a text in 'single quotes'`, rest)
}

// accept moves past a symbol or keyword, if that comes next.
func (s *scanner) accept(symbol string) bool {
	if s.class != symbolToken || s.token.text != symbol {
		return false
	}
	s.next()
	return true
}

func (s *scanner) expect(symbol string) {
	if !s.accept(symbol) {
		s.fail(s.token, "expected %s", symbol)
	}
}
