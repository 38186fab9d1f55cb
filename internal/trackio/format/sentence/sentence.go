// Package sentence splits a log into the sentences of NMEA 0183, which GPS and AIS receivers write.
package sentence

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"regexp"
	"strconv"
	"strings"

	"github.com/mmgrid/mmgrid/internal/trackio/format"
)

// maxLine is far above the standard's 82 characters, to leave room for what loggers add.
const maxLine = 4096

// badChecksum is the cause of a sentence that was garbled.
const badChecksum = "wrong checksum"

// A Sentence is one line of a log.
type Sentence struct {
	Line   int64
	Kind   string   // such as RMC, without its talker; a maker's own sentence keeps its whole name
	Fields []string // after the name
	// Tags is the block between backslashes, and Before and After what else the line has.
	Tags, Before, After string
}

// Field returns a field, or "" if there are too few.
func (s *Sentence) Field(i int) string {
	if i < len(s.Fields) {
		return s.Fields[i]
	}
	return ""
}

var (
	start = regexp.MustCompile(`[$!][A-Z][A-Z0-9]{3,7},`)
	// A logger may put a time and a block of tags before a sentence.
	opening = regexp.MustCompile(`(?m)^[\d\s\x00:.,;/TZ+\[\]"-]*(?:\\[^\\\n]*\\)*[$!][A-Z][A-Z0-9]{3,7},`)
)

// Opens reports whether one of the first two lines is a sentence. The first may be cut short.
func Opens(head []byte) bool {
	head = bytes.TrimLeft(head, "\r\n\ufeff")
	if head = head[:min(len(head), 2*maxLine)]; !bytes.Contains(head, []byte("\n")) {
		head = bytes.ReplaceAll(head, []byte("\r"), []byte("\n"))
	}
	at := opening.FindIndex(head)
	if at == nil {
		return false
	}
	// A table with a column of sentences has a header.
	first := head[:at[0]]
	return len(first) == 0 || bytes.Count(first, []byte("\n")) == 1 && (bytes.Contains(first, []byte("*")) || first[0] == '#' || first[0] == '@')
}

// Each calls visit with each sentence whose checksum is right or left out, and rejects the other
// lines but for comments.
func Each(in *format.Input, out *format.Writer, visit func(*Sentence) error) error {
	lines := lineReader{Reader: in.Stream}
	for number := int64(1); ; number++ {
		text, err := lines.next()
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		var failure error
		switch s, cause := parse(strings.Trim(text, " \t\r\x00\x1a\ufeff"), err != nil); {
		case cause != "":
			failure = out.Reject(number, cause, cause+": "+strconv.Quote(text[:min(len(text), 100)]))
		case s.Kind != "":
			s.Line = number
			failure = visit(&s)
		}
		if failure != nil || err != nil {
			return failure
		}
	}
}

// A lineReader reads lines that end in LF, CR or both.
type lineReader struct {
	*bufio.Reader
	isAfterCR bool
}

// next returns the next line, of which it keeps no more than the limit allows.
func (r *lineReader) next() (string, error) {
	var line []byte
	for {
		c, err := r.ReadByte()
		endsCRLF := c == '\n' && r.isAfterCR
		switch r.isAfterCR = c == '\r'; {
		case endsCRLF:
		case err != nil || c == '\r' || c == '\n':
			return string(line), err
		case len(line) <= maxLine:
			line = append(line, c)
		}
	}
}

// parse returns the sentence of a line, or why it is bad. Without its checksum, the last
// line may have been cut short.
func parse(line string, isLast bool) (s Sentence, cause string) {
	if line == "" || line[0] == '#' || line[0] == '@' {
		return s, ""
	}
	if before, rest, found := strings.Cut(line, `\`); found {
		end := strings.LastIndexByte(rest, '\\')
		for block := range strings.SplitSeq(rest[:max(end, 0)], `\`) {
			tags, _, isSound := checked(block)
			if !isSound {
				return s, badChecksum
			}
			s.Tags += tags + ","
		}
		line = before + rest[end+1:]
	}
	at := start.FindStringIndex(line)
	if at == nil || len(line) > maxLine || isLast && !strings.Contains(line[at[0]:], "*") {
		return s, format.Malformed
	}
	body, after, isSound := checked(line[at[0]+1:])
	if !isSound {
		return s, badChecksum
	}
	fields := strings.Split(body, ",")
	if s.Kind, s.Fields, s.Before, s.After = fields[0], fields[1:], line[:at[0]], after; s.Kind[0] != 'P' {
		s.Kind = s.Kind[2:]
	}
	return s, ""
}

// checked splits a text at its checksum, and reports whether that is right or left out.
func checked(text string) (body, after string, isSound bool) {
	body, after, found := strings.Cut(text, "*")
	if !found || len(after) < 2 {
		return body, "", !found
	}
	sum, err := strconv.ParseUint(after[:2], 16, 8)
	for _, c := range []byte(body) {
		sum ^= uint64(c)
	}
	return body, after[2:], err == nil && sum == 0
}
