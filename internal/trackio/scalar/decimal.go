package scalar

import (
	"bytes"
	"math"
	"strconv"
)

// Decimal returns the number that an attribute's cell is. Codes that only look like
// numbers are not: 007, 3003e5, +351912345678, and digits that a float64 would lose.
func Decimal(cell []byte, mark byte) (float64, bool) {
	const longest, longestSigned = 400, len("+100000") // 1e308 written out fits
	unsigned := cell
	if len(cell) > 0 && (cell[0] == '-' || cell[0] == '+') {
		unsigned = cell[1:]
	}
	whole := leadingDigits(unsigned)
	rest, fraction := unsigned[len(whole):], []byte(nil)
	hasMark := len(rest) > 0 && rest[0] == mark
	if hasMark {
		fraction = leadingDigits(rest[1:])
		rest = rest[1+len(fraction):]
	}
	switch digits := len(whole) + len(fraction); {
	case digits == 0 || len(cell) > longest || len(whole) > 1 && whole[0] == '0' || len(rest) > 0 && !isExponent(rest, hasMark):
		return 0, false
	case cell[0] == '+' && !hasMark && len(cell) > longestSigned:
		return 0, false
	case digits < len(powersOfTen)-1 && len(rest) == 0 && len(whole) > 0 && cell[0] != '+':
		return Number(cell, mark)
	}
	var buffer [32]byte
	text := append(buffer[:0], cell...)
	if hasMark {
		text[bytes.IndexByte(text, mark)] = '.'
	}
	v, err := strconv.ParseFloat(string(text), 64)
	return v, err == nil && holdsDigits(v, bytes.Trim(append(append(text[:0], whole...), fraction...), "0"))
}

func leadingDigits(text []byte) []byte {
	n := 0
	for n < len(text) && text[n]-'0' <= 9 {
		n++
	}
	return text[:n]
}

// isExponent wants a sign or a decimal mark, which programs write and hexadecimal codes lack.
func isExponent(text []byte, hasMark bool) bool {
	if len(text) < 2 || text[0]|0x20 != 'e' {
		return false
	}
	digits := text[1:]
	isSigned := digits[0] == '-' || digits[0] == '+'
	if isSigned {
		digits = digits[1:]
	}
	return (isSigned || hasMark) && len(digits) > 0 && len(leadingDigits(digits)) == len(digits)
}

// holdsDigits reports whether v gives back the significant digits that it was read from.
func holdsDigits(v float64, digits []byte) bool {
	const most = 17
	if len(digits) == 0 || len(digits) > most {
		return len(digits) == 0
	}
	var buffer [32]byte
	gives := func(precision int) bool {
		back := strconv.AppendFloat(buffer[:0], math.Abs(v), 'e', precision, 64)
		return back[0] == digits[0] && (len(digits) == 1 || bytes.HasPrefix(back[2:], digits[1:]))
	}
	return gives(-1) || gives(len(digits)-1)
}
