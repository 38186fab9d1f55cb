package trackio

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/mmgrid/mmgrid/internal/trackio/delimited"
	"github.com/mmgrid/mmgrid/internal/trackio/scalar"
)

// AppendCell appends text as a cell of CSV that is safe to open and to print,
// by two escapes that reading undoes. What a spreadsheet would take for a
// formula gets an apostrophe before it. What would steer a terminal, or be
// trimmed, is written as a Go string literal.
func AppendCell(dst []byte, text string) []byte { return appendQuoted(dst, quoteIfNeeded(text)) }

// AppendValueCell is [AppendCell] for an attribute's text; see [QuoteValue].
func AppendValueCell(dst []byte, text string) []byte { return appendQuoted(dst, QuoteValue(text)) }

func appendQuoted(dst []byte, text string) []byte {
	if isFormula(text) {
		text = "'" + text
	}
	// A spreadsheet may split a cell at other separators than the file's.
	if !strings.ContainsAny(text, ",;\t\"\r\n") {
		return append(dst, text...)
	}
	dst = append(dst, '"')
	dst = append(dst, strings.ReplaceAll(text, `"`, `""`)...)
	return append(dst, '"')
}

// isFormula looks past apostrophes so that text which seems escaped already is
// escaped again, and comes back as it was.
func isFormula[T string | []byte](text T) bool {
	for i := range len(text) {
		switch text[i] {
		case '\'', ' ':
		case '=', '+', '-', '@', '\t', '\r':
			return true
		default:
			return false
		}
	}
	return false
}

func unescapeCell(cell []byte) []byte {
	if len(cell) > 1 && cell[0] == '\'' && isFormula(cell[1:]) {
		return cell[1:]
	}
	return cell
}

// quoteIfNeeded returns a name or tag as a Go string literal if it would not
// come back from a file otherwise, or would steer a terminal on the way.
func quoteIfNeeded(text string) string {
	if needsQuoting(text) {
		return strconv.Quote(text)
	}
	return text
}

func unquoteFragile(text string) string {
	if text == "" || text[0] != '"' {
		return text
	}
	if inner, err := strconv.Unquote(text); err == nil && needsQuoting(inner) {
		return inner
	}
	return text
}

// QuoteValue returns an attribute's text as a Go string literal if a file would
// not give it back otherwise, as when it is empty or looks like a number.
func QuoteValue(text string) string {
	if valueNeedsQuoting(text) {
		return strconv.Quote(text)
	}
	return text
}

func unquoteValue(text string) string {
	if text == "" || text[0] != '"' {
		return text
	}
	if inner, err := strconv.Unquote(text); err == nil && valueNeedsQuoting(inner) {
		return inner
	}
	return text
}

func valueNeedsQuoting(text string) bool {
	_, isNumber := scalar.Decimal([]byte(text), '.')
	return text == "" || isNumber || needsQuoting(text) || unquoteValue(text) != text
}

// needsQuoting is also true of text that only seems quoted already.
func needsQuoting(text string) bool {
	return !utf8.ValidString(text) || strings.Trim(text, delimited.Padding) != text ||
		strings.ContainsFunc(strings.ReplaceAll(text, "\r\n", ""), func(r rune) bool { return steers(r) && r != '\n' && r != '\t' }) || unquoteFragile(text) != text
}

// Printable returns text with all that could steer a terminal or reorder a line
// written out as an escape, such as \x1b.
func Printable(text string) string {
	if utf8.ValidString(text) && !strings.ContainsFunc(text, steers) {
		return text
	}
	var out strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		char := text[:size]
		if steers(r) || r == utf8.RuneError && size == 1 {
			quoted := strconv.QuoteToASCII(char)
			char = quoted[1 : len(quoted)-1]
		}
		out.WriteString(char)
		text = text[size:]
	}
	return out.String()
}

func steers(r rune) bool {
	return unicode.IsControl(r) || r > unicode.MaxLatin1 && (unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp) || r == 0xfffe || r == 0xffff)
}
