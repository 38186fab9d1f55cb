package delimited

import (
	"bytes"
	"errors"
	"io"
	"slices"
)

const (
	// MaxRecord is the greatest length of a record in bytes.
	MaxRecord = 1 << 20
	// ChunkSize keeps a chunk and what is parsed from it in a core's own cache,
	// yet gives the engine batches of thousands.
	ChunkSize = 256 << 10
)

// ErrLongRecord means that a record is longer than [MaxRecord].
var ErrLongRecord = errors.New("the line is longer than the limit of 1 MiB")

// A Cutter cuts a stream into chunks of whole records.
type Cutter struct {
	r     io.Reader
	sep   byte
	line  int64
	carry []byte // read, but not yet part of a chunk
	err   error

	// While Next reads, the chunk so far, and how much of it Arrived has taken.
	filling []byte
	taken   int
}

// NewCutter returns a Cutter of r, whose first line has the given number.
func NewCutter(r io.Reader, sep byte, line int64) *Cutter {
	return &Cutter{r: r, sep: sep, line: line}
}

// Next returns the next chunk, in buf if that is large enough, and the number
// of its first line. After the last chunk it returns io.EOF. If reading fails,
// the whole records before the failure come first.
func (c *Cutter) Next(buf []byte) (chunk []byte, line int64, err error) {
	buf = append(buf[:0], c.carry...)
	for size := len(buf) + ChunkSize; ; size += ChunkSize {
		buf = c.fill(slices.Grow(buf, size-len(buf)), size)
		end := len(buf)
		if !errors.Is(c.err, io.EOF) {
			end = wholeRecords(buf, c.sep)
		}
		first := bytes.IndexByte(buf, '\n')
		switch {
		case first > MaxRecord || len(buf) > MaxRecord && (first < 0 || end == 0 && len(buf) > 2*MaxRecord):
			return buf[:0], c.line, ErrLongRecord
		case end > 0:
			line = c.line
			c.line += int64(bytes.Count(buf[:end], newline))
			c.carry = append(c.carry[:0], buf[end:]...)
			return buf[:end], line, nil
		case c.err != nil:
			return buf[:0], c.line, c.err
		}
	}
}

var newline = []byte{'\n'}

// fill is not io.ReadFull, whose error for a short read is also the one that a
// decompressor gives for a truncated file.
func (c *Cutter) fill(buf []byte, size int) []byte {
	for len(buf) < size && c.err == nil {
		var n int
		c.filling = buf
		n, c.err = c.r.Read(buf[len(buf):size])
		buf = buf[:len(buf)+n]
		if c.taken > 0 {
			buf, c.taken = slices.Delete(buf, 0, c.taken), 0
		}
	}
	return buf
}

// Arrived is Next for the whole records that have been read so far, which may be
// none. It may be called only from within a Read that Next is waiting for.
func (c *Cutter) Arrived(buf []byte) (chunk []byte, line int64) {
	held := c.filling[c.taken:]
	if len(held) > MaxRecord { // Next is to judge a record of that length
		held = nil
	}
	buf = append(buf[:0], held[:wholeRecords(held, c.sep)]...)
	chunk, line = buf, c.line
	c.taken += len(chunk)
	c.line += int64(bytes.Count(chunk, newline))
	return chunk, line
}

// wholeRecords returns the length of the records in data that more data cannot change.
func wholeRecords(data []byte, sep byte) int {
	end := 0
	for at := 0; ; {
		quote := len(data)
		if i := bytes.IndexByte(data[at:], '"'); i >= 0 {
			quote = at + i
		}
		if i := bytes.LastIndexByte(data[at:quote], '\n'); i >= 0 {
			end = at + i + 1
		}
		if quote == len(data) {
			return end
		}
		at = quote + 1
		if !startsCell(data, quote, sep) {
			continue
		}
		closing, sure := closingQuote(data, quote, sep)
		if !sure {
			return end
		}
		at = max(at, closing+1)
	}
}

func startsCell(data []byte, at int, sep byte) bool {
	for at > 0 && data[at-1] == ' ' && sep != ' ' {
		at--
	}
	return at == 0 || data[at-1] == sep || data[at-1] == '\n'
}

// closingQuote returns where the cell that opens at data[open] closes, or -1 if
// that quote is only text. It is not sure if it ran into the end of data.
func closingQuote(data []byte, open int, sep byte) (closing int, sure bool) {
	sure = len(data)-open > MaxRecord
	data = data[:min(len(data), open+MaxRecord)]
	for at := open + 1; ; at = closing + 2 {
		i := bytes.IndexByte(data[at:], '"')
		if i < 0 {
			return -1, sure
		}
		closing = at + i
		if closing+1 == len(data) || data[closing+1] != '"' {
			break
		}
	}
	for _, c := range data[closing+1:] {
		if c == sep || c == '\n' {
			return closing, true
		}
		if c != ' ' && c != '\r' {
			return -1, true
		}
	}
	if sure {
		return -1, true
	}
	return closing, false
}
