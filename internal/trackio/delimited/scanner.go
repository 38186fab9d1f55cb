package delimited

import (
	"bytes"
	"encoding/binary"
	"math/bits"
)

// A Scanner walks the records of a chunk. The zero value is ready for Reset.
type Scanner struct {
	// Line is the number of the line on which the record starts.
	Line int64

	data     []byte
	at       int
	sep      byte
	nextLine int64

	// Cell i is text[marks[i]+1 : marks[i+1]]. Offsets, because storing slices
	// would cost a write barrier for each cell, wanted or not.
	text     []byte
	marks    []int32
	unquoted []byte
}

// Reset starts on a chunk whose first line has the given number. A space as sep
// stands for any run of spaces.
func (s *Scanner) Reset(chunk []byte, sep byte, line int64) {
	s.data, s.at, s.sep, s.nextLine = chunk, 0, sep, line
}

// Offset returns where in the chunk the next record starts.
func (s *Scanner) Offset() int { return min(s.at, len(s.data)) }

// Len returns how many cells the record has: at least one.
func (s *Scanner) Len() int { return len(s.marks) - 1 }

// Cell returns cell i without its quotes and padding, and nothing if the record
// has no such cell. The bytes are good until the next call of Next.
func (s *Scanner) Cell(i int) []byte {
	if uint(i) >= uint(len(s.marks)-1) {
		return nil
	}
	cell := s.text[s.marks[i]+1 : s.marks[i+1]]
	if n := len(cell); n > 0 && isVisible(cell[0]) && isVisible(cell[n-1]) {
		return cell
	}
	return Trim(cell)
}

func isVisible(c byte) bool { return c-'!' <= '~'-'!' }

// Padding is spaces of all kinds, NUL, a stray byte-order mark and the
// end-of-file mark of DOS.
const Padding = " \t\r\n\x00\x1a\u00a0\u200b\u202f\u3000\ufeff"

// Trim returns cell without its [Padding].
func Trim(cell []byte) []byte { return bytes.Trim(cell, Padding) }

// Strings returns a copy of the record.
func (s *Scanner) Strings() []string {
	cells := make([]string, s.Len())
	for i := range cells {
		cells[i] = string(s.Cell(i))
	}
	return cells
}

// Next moves to the next record and reports whether there is one.
func (s *Scanner) Next() bool {
	if s.at >= len(s.data) {
		return false
	}
	s.Line = s.nextLine
	s.nextLine++
	if s.sep == ' ' || !s.splitPlain() {
		s.splitQuoted()
	}
	return true
}

const (
	everyByte = 0x0101010101010101
	lowBits   = 0x7f * everyByte
)

// zeroBytes sets the top bit of each byte of w that is zero, and no other bit.
func zeroBytes(w uint64) uint64 { return ^((w&lowBits + lowBits) | w | lowBits) }

// splitPlain splits a record eight bytes at a time. It gives up at a quote and
// in the last bytes of the chunk.
func (s *Scanner) splitPlain() bool {
	data, seps := s.data, uint64(s.sep)*everyByte
	marks := append(s.marks[:0], int32(s.at-1))
	for at := s.at; at+8 <= len(data); at += 8 {
		w := binary.LittleEndian.Uint64(data[at:])
		stops := zeroBytes(w^'\n'*everyByte) | zeroBytes(w^'"'*everyByte)
		// Without a stop the mask is all ones.
		for found := zeroBytes(w^seps) & (stops&-stops - 1); found != 0; found &= found - 1 {
			marks = append(marks, int32(at+bits.TrailingZeros64(found)/8))
		}
		if stops == 0 {
			continue
		}
		end := at + bits.TrailingZeros64(stops)/8
		if data[end] == '"' {
			break
		}
		next := end + 1
		if end > s.at && data[end-1] == '\r' {
			end--
		}
		s.text, s.marks, s.at = data, append(marks, int32(end)), next
		return true
	}
	return false
}

// splitQuoted splits any record, copying its cells without their quotes.
func (s *Scanner) splitQuoted() {
	data, at := s.data, s.at
	text, marks := s.unquoted[:0], append(s.marks[:0], -1)
	for more := true; more; at++ {
		for at < len(data) && data[at] == ' ' {
			at++
		}
		if at < len(data) && data[at] == '"' {
			if closing, _ := closingQuote(data, at, s.sep); closing >= 0 {
				text = s.appendUnquoted(text, data[at+1:closing])
				at = closing + 1
			}
		}
		start := at
		for at < len(data) && data[at] != s.sep && data[at] != '\n' {
			at++
		}
		text = append(text, data[start:at]...)
		marks = append(marks, int32(len(text)))
		text = append(text, s.sep)
		more = at < len(data) && data[at] != '\n'
	}
	s.unquoted, s.text, s.marks, s.at = text, text, marks, at
}

func (s *Scanner) appendUnquoted(text, cell []byte) []byte {
	for i := 0; i < len(cell); i++ {
		switch cell[i] {
		case '"':
			i++
		case '\n':
			s.nextLine++
		}
		text = append(text, cell[i])
	}
	return text
}

// AppendCell appends cell as a Scanner with a comma for separator reads it back.
func AppendCell(dst, cell []byte) []byte {
	plain := true
	for i := range len(cell) {
		c := cell[i]
		plain = plain && c != ',' && c != '"' && c != '\n' && c != '\r'
	}
	if plain {
		return append(dst, cell...)
	}
	dst = append(dst, '"')
	for i := range len(cell) {
		if cell[i] == '"' {
			dst = append(dst, '"')
		}
		dst = append(dst, cell[i])
	}
	return append(dst, '"')
}
