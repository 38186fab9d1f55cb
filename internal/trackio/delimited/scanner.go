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

	// Suffix, if set, follows the cells of each record that has at most Width of them, as if it had that many.
	Suffix []string
	Width  int

	spell    func(i int) []byte
	cells    int // of the record itself
	data     []byte
	at       int
	sep      byte
	nextLine int64
	quote    int // no quote is between at and here

	// Cell i is text[marks[i]+1 : marks[i+1]]. Offsets, because storing slices
	// would cost a write barrier for each cell, wanted or not.
	text     []byte
	marks    []int32
	unquoted []byte
}

// Reset starts on a chunk whose first line has the given number. A space as sep
// stands for any run of spaces.
func (s *Scanner) Reset(chunk []byte, sep byte, line int64) {
	s.data, s.at, s.sep, s.nextLine, s.quote = chunk, 0, sep, line, -1
}

// Offset returns where in the chunk the next record starts.
func (s *Scanner) Offset() int { return min(s.at, len(s.data)) }

// Len returns how many cells the record has, without the suffix: at least one.
func (s *Scanner) Len() int { return s.cells }

// Cell returns cell i without its quotes and padding, and nothing if the record
// has no such cell. The bytes are good until the next call of Next.
func (s *Scanner) Cell(i int) []byte {
	if uint(i) >= uint(len(s.marks)-1) {
		if s.spell != nil {
			return s.spell(i)
		}
		return nil
	}
	cell := s.text[s.marks[i]+1 : s.marks[i+1]]
	if n := len(cell); n == 0 || isVisible(cell[0]) && isVisible(cell[n-1]) {
		return cell
	}
	return Trim(cell)
}

// SpellBy gives s a record whose cells spell returns when they are asked for, until it is called with nil.
func (s *Scanner) SpellBy(spell func(i int) []byte) {
	s.spell, s.marks, s.cells = spell, append(s.marks[:0], 0), 0
}

// IsSpelled reports whether the record is such a one.
func (s *Scanner) IsSpelled() bool { return s.spell != nil }

// IsWritten reports whether cell i has anything in it, if only padding.
func (s *Scanner) IsWritten(i int) bool {
	return uint(i) < uint(len(s.marks)-1) && s.marks[i+1] > s.marks[i]+1
}

func isVisible(c byte) bool { return c-'!' <= '~'-'!' }

// Padding is spaces of all kinds, NUL, a stray byte-order mark and the
// end-of-file mark of DOS.
const Padding = " \t\r\n\x00\x1a\u00a0\u200b\u202f\u3000\ufeff"

// Trim returns cell without its [Padding].
func Trim(cell []byte) []byte {
	cell = bytes.Trim(cell, " \t\r") // several times faster, as these are ASCII
	if n := len(cell); n == 0 || isVisible(cell[0]) && isVisible(cell[n-1]) {
		return cell
	}
	return bytes.Trim(cell, Padding)
}

// Strings returns a copy of the record.
func (s *Scanner) Strings() []string {
	cells := make([]string, len(s.marks)-1)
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
	if s.sep == ' ' || s.Suffix != nil || !s.splitPlain() {
		s.splitQuoted()
	}
	if s.cells = len(s.marks) - 1; s.Suffix != nil {
		s.addSuffix()
	}
	return true
}

func (s *Scanner) addSuffix() {
	for s.cells > s.Width && len(s.Cell(s.cells-1)) == 0 {
		s.marks, s.cells = s.marks[:s.cells], s.cells-1
	}
	if s.cells > s.Width {
		return
	}
	text := s.text[:s.marks[s.cells]+1]
	for i := s.cells - s.Width; i < len(s.Suffix); i++ {
		if i >= 0 {
			text = append(text, s.Suffix[i]...)
		}
		s.marks, text = append(s.marks, int32(len(text))), append(text, s.sep)
	}
	s.text, s.unquoted = text, text
}

const (
	everyByte = 0x0101010101010101
	lowBits   = 0x7f * everyByte
)

// zeroBytes sets the top bit of each byte of w that is zero, and no other bit.
func zeroBytes(w uint64) uint64 { return ^((w&lowBits + lowBits) | w | lowBits) }

// splitPlain splits a record that has no quote, 64 bytes at a time. It gives up
// in the last bytes of the chunk.
func (s *Scanner) splitPlain() bool {
	data, start := s.data, s.at
	if s.quote < start {
		if s.quote = start + bytes.IndexByte(data[start:], '"'); s.quote < start {
			s.quote = len(data)
		}
	}
	end := start + bytes.IndexByte(data[start:s.quote], '\n')
	if end < start || end+blockSize > len(data) {
		return false
	}
	marks := s.marks[:0]
	marks = append(marks, int32(start-1))
	for at := start; at < end; at += blockSize {
		// A shift by 64 or more gives 0, and so a mask of all ones.
		for found := matches((*[blockSize]byte)(data[at:]), s.sep) & (1<<uint(end-at) - 1); found != 0; found &= found - 1 {
			marks = append(marks, int32(at+bits.TrailingZeros64(found)))
		}
	}
	if s.at = end + 1; end > start && data[end-1] == '\r' {
		end--
	}
	marks = append(marks, int32(end))
	s.text, s.marks = data, marks
	return true
}

const blockSize = 64

// matches returns a bit for each byte of block that is c.
func matches(block *[blockSize]byte, c byte) uint64 {
	all := uint64(c) * everyByte
	word := func(at int) uint64 {
		const gather = 0x0002040810204081 // moves the top bit of each byte into the last byte
		return zeroBytes(binary.LittleEndian.Uint64(block[at:])^all) * gather >> 56 << at
	}
	return word(0) | word(8) | word(16) | word(24) | word(32) | word(40) | word(48) | word(56)
}

// splitQuoted splits any record, copying its cells without their quotes.
func (s *Scanner) splitQuoted() {
	data, at := s.data, s.at
	text, marks := s.unquoted[:0], s.marks[:0]
	marks = append(marks, -1)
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
	for _, c := range cell {
		plain = plain && c != ',' && c != '"' && c != '\n' && c != '\r'
	}
	if plain {
		return append(dst, cell...)
	}
	dst = append(dst, '"')
	for _, c := range cell {
		if c == '"' {
			dst = append(dst, '"')
		}
		dst = append(dst, c)
	}
	return append(dst, '"')
}
