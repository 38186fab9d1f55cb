package trackio

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// EscapeCell returns text as a CSV cell that no spreadsheet takes for a formula:
// with an apostrophe before it, where needed. Reading a CSV file undoes this.
// The cell still has to be quoted as usual.
func EscapeCell(text string) string {
	if isFormula(text) {
		return "'" + text
	}
	return text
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
