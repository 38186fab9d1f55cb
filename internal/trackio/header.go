package trackio

import (
	"bufio"
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/mmgrid/mmgrid/internal/trackio/delimited"
	"github.com/mmgrid/mmgrid/internal/trackio/stamp"
)

// maxPreamble is how many lines may come before the header.
const maxPreamble = 200

var separators = []byte(",;\t|~^ ")

// A line is a record near the top of a file, split by one of the separators.
type line struct {
	cells      []string
	sep        byte
	start, end int
}

// openCSV finds the separator and the header, and leaves t.rows at the first row.
func (s *session) openCSV(t *table, text *bufio.Reader, head []byte) error {
	t.rows = text
	if len(head) == headSize && !bytes.ContainsAny(head, "\r\n") {
		return RowError{t.File, 1, "the first line is longer than the limit of 64 KiB"}
	}
	if bytes.Count(head, []byte("\r")) > 2*bytes.Count(head, []byte("\n")) {
		head = bytes.ReplaceAll(head, []byte("\r"), []byte("\n"))
		t.rows = lineFeeder{text}
	}
	start, err := s.findHeader(t, head)
	if err != nil {
		return err
	}
	t.line = 1 + int64(bytes.Count(head[:start], []byte("\n")))
	t.Format = "CSV"
	if t.sep == '\t' {
		t.Format = "TSV"
	}
	t.note("separator", strconv.QuoteRune(rune(t.sep)))
	_, err = text.Discard(start)
	return err
}

// findHeader sets the header and the separator, and returns where the rows start.
func (s *session) findHeader(t *table, head []byte) (int, error) {
	candidates := separators
	if s.separator != 0 {
		candidates = []byte{s.separator}
	}
	if s.header == nil {
		for _, sep := range slices.Concat(candidates, s.rareSeparators(head)) {
			if header, below, ok := s.namedHeader(head, sep); ok {
				t.header, t.sep = header.cells, sep
				return s.skipUnits(t, header, below), nil
			}
		}
	}
	if known, first := knownTrace(head); known != nil {
		t.header, t.sep, t.pointOrder = s.givenHeader(len(first.cells)), first.sep, known.pointOrder
		if t.header == nil {
			t.header = known.columns(len(first.cells))
			t.note("header", "none; "+known.name)
		}
		return first.start, nil
	}
	lines := mostRegular(head, candidates)
	if len(lines) == 0 {
		return 0, notTraceError{fmt.Errorf("%s: it is not CSV, JSON, GPX or Parquet with columns for lon and lat (--separator)", t.File)}
	}
	t.sep = lines[0].sep
	if t.header = s.givenHeader(len(lines[0].cells)); t.header != nil {
		return firstRow(head, t.sep), nil
	}
	if first := slices.IndexFunc(lines, line.isData); first != 0 { // a header of unknown names, which choosing columns will list
		header := lines[max(first-1, 0)]
		t.header = header.cells
		return header.end, nil
	}
	if t.header = onlyHeader(lines); t.header == nil {
		return 0, fmt.Errorf("%s: there is no header above %s; name the columns in order, as in --columns id,time,lon,lat",
			t.File, excerpt(bytes.TrimSpace(head[lines[0].start:lines[0].end])))
	}
	t.note("header", "none; read as "+strings.Join(t.header, ","))
	return firstRow(head, t.sep), nil
}

// rareSeparators returns the other marks of the first line that could part names.
func (s *session) rareSeparators(head []byte) (found []byte) {
	first, _, _ := bytes.Cut(head, []byte("\n"))
	for _, c := range []byte("\x01\x1f!#$%&*:=@\\") {
		if s.separator == 0 && bytes.Count(first, []byte{c}) >= 2 {
			found = append(found, c)
		}
	}
	return found
}

// givenHeader returns the names of --columns, which may leave out the last columns.
func (s *session) givenHeader(width int) []string {
	if s.header == nil {
		return nil
	}
	return slices.Concat(s.header, slices.Repeat([]string{"-"}, max(width-len(s.header), 0)))
}

// firstRow returns where the rows start, past any title and header.
func firstRow(head []byte, sep byte) int {
	var scanner delimited.Scanner
	scanner.Reset(head, sep, 1)
	for range maxPreamble {
		l, ok := nextLine(&scanner, sep)
		if ok && (l.isData() || len(l.cells) > 2 && slices.ContainsFunc(l.cells, isInstant) && !strings.HasPrefix(l.cells[0], "#")) {
			return l.start
		}
	}
	return 0
}

func isInstant(cell string) bool { return stamp.ShapeOf([]byte(cell)) == stamp.Instant }

func nextLine(scanner *delimited.Scanner, sep byte) (line, bool) {
	l := line{sep: sep, start: scanner.Offset()}
	if !scanner.Next() {
		return l, false
	}
	l.cells, l.end = scanner.Strings(), scanner.Offset()
	for i, cell := range l.cells {
		text, _ := decodeCell([]byte(cell))
		l.cells[i] = string(text)
	}
	return l, true
}

// namedHeader returns the first line that names a position's columns, and the line below.
func (s *session) namedHeader(head []byte, sep byte) (header, below line, ok bool) {
	var scanner delimited.Scanner
	scanner.Reset(head, sep, 1)
	next := func() (l line, more bool) {
		for l, more = nextLine(&scanner, sep); more && isBlank(&scanner, 0); {
			l, more = nextLine(&scanner, sep)
		}
		return l, more
	}
	l, more := next()
	for n := 0; more && n < maxPreamble; n++ {
		below, more = next()
		// A title may speak of latitude and longitude too, but is seldom as wide as the rows.
		fits := !more || len(below.cells) > 1 || strings.HasPrefix(below.cells[0], "#")
		if len(l.cells) > 1 && fits && !l.isData() && s.namesPosition(l.cells) && !s.outdone(l, below) {
			return l, below, true
		}
		l = below
	}
	return line{}, line{}, false
}

// outdone reports whether l only groups or describes the columns that below names.
func (s *session) outdone(l, below line) bool {
	return !slices.Equal(l.cells, below.cells) && !below.isData() && s.namesPosition(below.cells) && namesTime(below.cells)
}

// skipUnits returns where the rows start: past the header and any row of units.
func (s *session) skipUnits(t *table, header, below line) int {
	if len(below.cells) != len(header.cells) || strings.ContainsAny(strings.Join(below.cells, ""), "03456789") {
		return header.end
	}
	isUnits := false
	for i, cell := range below.cells {
		isUnits = isUnits || strings.Contains(strings.ToLower(cell), "deg") || cell == "°" || cell == "UTC"
		if unit, ok := speedUnits[normalize(cell)]; ok && rankOf(speedRole, header.cells[i]) > 0 {
			t.speedUnit, isUnits = unit, true
		}
	}
	if isUnits {
		return below.end
	}
	return header.end
}

// isData reports whether l has a time and a number, or two numbers, as no header does.
func (l line) isData() bool {
	values := 0
	for _, cell := range l.cells {
		_, isNumber := parseCoordinate([]byte(cell), '.', "NSEW")
		if _, _, isPoint := splitPoint([]byte(cell)); isNumber || isPoint || stamp.ShapeOf([]byte(cell)) != stamp.Other {
			values++
		}
	}
	return values >= 2 && (values*4 >= len(l.cells) || values > 3)
}

// mostRegular returns the lines that have the commonest number of cells, under
// the separator that suits the most lines.
func mostRegular(head, candidates []byte) (best []line) {
	bestScore := 0
	for _, sep := range candidates {
		var scanner delimited.Scanner
		scanner.Reset(head, sep, 1)
		byWidth := map[int][]line{}
		for range maxPreamble {
			l, ok := nextLine(&scanner, sep)
			if !ok {
				break
			}
			width := len(l.cells)
			if width < 2 || strings.Join(l.cells, "") == "" {
				continue
			}
			byWidth[width] = append(byWidth[width], l)
			// Of two separators that are equally regular, the comma may be a decimal
			// mark and the space part of a time.
			score := 4*len(byWidth[width]) + 2
			if sep == ',' || sep == ' ' {
				score -= 1 + strings.IndexByte(", ", sep)
			}
			if score > bestScore {
				best, bestScore = byWidth[width], score
			}
		}
	}
	return best
}
