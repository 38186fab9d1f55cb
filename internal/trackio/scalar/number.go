package scalar

import (
	"bytes"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/width"
)

var powersOfTen = [...]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15}

// Number returns the finite number in cell, given the decimal mark.
func Number(cell []byte, mark byte) (float64, bool) {
	// Up to 15 digits and their power of ten are exact in a float64, so one
	// division rounds correctly.
	digits, sign := cell, int64(1)
	if len(cell) > 0 && cell[0] == '-' {
		digits, sign = cell[1:], -1
	}
	if len(digits) == 0 || len(digits) >= len(powersOfTen) || digits[0]-'0' > 9 {
		return parseRareNumber(cell, mark)
	}
	n, places := int64(0), -1
	for i, c := range digits {
		if digit := c - '0'; digit <= 9 {
			n = n*10 + int64(digit)
		} else if c == mark && places < 0 {
			places = len(digits) - 1 - i
		} else {
			return parseRareNumber(cell, mark)
		}
	}
	return float64(sign*n) / powersOfTen[max(places, 0)], true
}

var (
	typography = strings.NewReplacer("\u2212", "-", "\u2013", "-", "\u00a0", " ", "\u202f", " ", "\u2019", "'")
	// grouped matches a number with marks between its thousands. A single comma
	// or point may be a decimal mark, and has to be followed by the real one.
	grouped = map[byte]*regexp.Regexp{
		'.': regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(([ ']\d{3})+(\.\d+)?|(,\d{3})+\.\d+|(,\d{3}){2,})$`),
		',': regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(([ ']\d{3})+(,\d+)?|(\.\d{3})+,\d+|(\.\d{3}){2,})$`),
	}
)

func parseRareNumber(cell []byte, mark byte) (float64, bool) {
	const longest = 64
	if len(cell) == 0 || len(cell) > longest {
		return 0, false
	}
	plain := append(make([]byte, 0, longest), cell...)
	if i := bytes.IndexByte(plain, mark); i >= 0 {
		plain[i] = '.'
	}
	if isScientific(plain) && (mark == '.' || bytes.IndexByte(cell, '.') < 0) {
		if v, err := strconv.ParseFloat(string(plain), 64); err == nil {
			return v, true
		}
	}
	if IsMissing(cell) {
		return 0, false
	}
	text := typography.Replace(width.Narrow.String(string(cell)))
	isGrouped := grouped[mark].MatchString(text)
	plain = plain[:0]
	for _, c := range []byte(text) {
		switch {
		case c == mark:
			plain = append(plain, '.')
		case c != '.' && c != ',' && c != ' ' && c != '\'':
			plain = append(plain, c)
		case !isGrouped:
			return 0, false
		}
	}
	v, err := strconv.ParseFloat(string(plain), 64)
	return v, err == nil && isScientific(plain)
}

// isScientific keeps from strconv what it would take but no table means as a
// number: NaN, infinity, hexadecimal and underscores.
func isScientific(cell []byte) bool {
	for _, c := range cell {
		if c-'0' > 9 && c != '.' && c != '-' && c != '+' && c|0x20 != 'e' {
			return false
		}
	}
	return true
}

// MarkOf returns the decimal mark that cell seems to have, a point by default.
func MarkOf(cell []byte) byte {
	if i := bytes.LastIndexAny(cell, ".,"); i >= 0 {
		if bytes.Count(cell, cell[i:i+1]) > 1 { // it groups thousands
			return '.' + ',' - cell[i]
		}
		return cell[i]
	}
	return '.'
}

var missingWords = strings.Fields(`na n/a #n/a nan null none nil unknown undefined - -- ? . \n <na> nat`)

// IsMissing reports whether cell is one of the ways to write that there is no value.
func IsMissing(cell []byte) bool {
	if len(cell) == 0 || len(cell) > len("undefined") || cell[len(cell)-1]-'0' <= 9 {
		return len(cell) == 0
	}
	return slices.Contains(missingWords, strings.ToLower(string(cell)))
}

var angleMarks = strings.NewReplacer("°", " ", "º", " ", "\xb0", " ", "'", " ", "′", " ", "’", " ", `"`, " ", "″", " ", "”", " ", ":", " ")

// Coordinate is Number that also takes minutes and seconds, and one of
// the given hemispheres' letters before or after.
func Coordinate(cell []byte, mark byte, hemispheres string) (float64, bool) {
	if len(cell) == 0 {
		return 0, false
	}
	var letter byte
	if last := cell[len(cell)-1] &^ 0x20; strings.IndexByte(hemispheres, last) >= 0 {
		letter, cell = last, bytes.TrimSpace(cell[:len(cell)-1])
	} else if first := cell[0] &^ 0x20; strings.IndexByte(hemispheres, first) >= 0 {
		letter, cell = first, bytes.TrimSpace(cell[1:])
	}
	v, ok := Number(cell, mark)
	if !ok {
		v, ok = parseSexagesimal(cell, mark)
	}
	if letter == 0 {
		return v, ok
	}
	v, agrees := InHemisphere(v, letter)
	return v, ok && agrees
}

// InHemisphere gives v the sign of a hemisphere's letter, unless they disagree.
func InHemisphere(v float64, letter byte) (float64, bool) {
	if letter == 'S' || letter == 'W' {
		return -math.Abs(v), true
	}
	return v, v >= 0
}

func parseSexagesimal(cell []byte, mark byte) (float64, bool) {
	parts := strings.Fields(angleMarks.Replace(typography.Replace(string(cell))))
	if len(parts) == 0 || len(parts) > 3 {
		return 0, false
	}
	sum, scale := 0.0, 1.0
	for i, part := range parts {
		v, ok := Number([]byte(part), mark)
		if !ok || i > 0 && (v < 0 || v >= 60) || i < len(parts)-1 && v != math.Trunc(v) {
			return 0, false
		}
		sum, scale = sum+math.Abs(v)/scale, scale*60
	}
	if parts[0][0] == '-' {
		sum = -sum
	}
	return sum, true
}
