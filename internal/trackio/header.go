package trackio

import (
	"bufio"
	"bytes"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/mmgrid/mmgrid/internal/trackio/delimited"
	"github.com/mmgrid/mmgrid/internal/trackio/dialect"
	"github.com/mmgrid/mmgrid/internal/trackio/scalar"
	"github.com/mmgrid/mmgrid/internal/trackio/stamp"
	"github.com/mmgrid/mmgrid/internal/trackio/vocab"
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
	if s.given.Header == nil {
		for _, sep := range slices.Concat(candidates, s.rareSeparators(head)) {
			if header, below, ok := s.namedHeader(head, sep); ok {
				t.header, t.sep, t.title = header.cells, sep, string(head[:header.start])
				return t.skipUnits(header, below), nil
			}
		}
	}
	if known, first := knownTrace(head); known != dialect.None {
		t.header, t.sep, t.pointOrder = s.givenHeader(len(first.cells)), first.sep, known.PointOrder
		if t.header == nil {
			t.header = known.Names()[:min(len(known.Names()), len(first.cells))]
			t.note("header", "none; "+known.Name)
		}
		return first.start, nil
	}
	lines := mostRegular(head, candidates)
	if len(lines) == 0 {
		return 0, notTrace(t.File, "it is not CSV, JSON, GPX or Parquet with columns for lon and lat (--separator)")
	}
	t.sep = lines[0].sep
	if t.header = s.givenHeader(len(lines[0].cells)); t.header != nil {
		return firstRow(head, t.sep), nil
	}
	if first := slices.IndexFunc(lines, line.isData); first != 0 { // a header of unknown names, which choosing columns will list
		at := max(first-1, 0)
		if at > 0 && lines[at].isUnitsOf(lines[at-1]) {
			at--
		}
		t.header, t.title = lines[at].cells, string(head[:lines[at].start])
		return t.skipUnits(lines[at], lines[min(at+1, len(lines)-1)]), nil
	}
	if t.header = onlyHeader(lines); t.header == nil {
		return 0, notTraceIf(t.isListed && !slices.ContainsFunc(lines[0].cells, mayBeTime), t.File, "there is no header above %s; name the columns in order, as in --columns id,time,lon,lat",
			scalar.Excerpt(bytes.TrimSpace(head[lines[0].start:lines[0].end])))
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
	if s.given.Header == nil {
		return nil
	}
	return slices.Concat(s.given.Header, slices.Repeat([]string{"-"}, max(width-len(s.given.Header), 0)))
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

func mayBeTime(cell string) bool {
	return stamp.ShapeOf([]byte(cell)) > stamp.Count || stamp.IsLikelyEpoch([]byte(cell))
}

func isInstant(cell string) bool { return stamp.ShapeOf([]byte(cell)) == stamp.Instant }

func nextLine(scanner *delimited.Scanner, sep byte) (line, bool) {
	l := line{sep: sep, start: scanner.Offset()}
	if !scanner.Next() {
		return l, false
	}
	l.cells, l.end = scanner.Strings(), scanner.Offset()
	for i, cell := range l.cells {
		text, _ := scalar.Decode([]byte(cell))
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
		if len(l.cells) > 1 && fits && !l.isData() && s.given.NamesPosition(l.cells) && !s.outdone(l, below) {
			return l, below, true
		}
		l = below
	}
	return line{}, line{}, false
}

// outdone reports whether l only groups or describes the columns that below names.
func (s *session) outdone(l, below line) bool {
	// Of units, degrees_east only looks like the name of an x.
	isUnits := below.isUnitsOf(l) && !s.given.RolesAmong(below.cells).Has(vocab.Lon, vocab.Lat)
	return !isUnits && !slices.Equal(l.cells, below.cells) && !below.isData() && s.given.NamesPosition(below.cells) && vocab.NamesTime(below.cells)
}

var unitCell = regexp.MustCompile(`(?i)^[(\[]?(?:(?:decimal|dec\.?|dd)?[ _]?deg(?:ree)?s?(?:[ _.]?(?:[nsew]|north|south|east|west|true))?|°.?|rad(?:ians?)?|semicircles|` +
	`(?:utc|gmt)(?:[-+][\d:]+)?|\w+ since .*|[ydm]{2,4}[-/.][ydm]{2}[-/.].*|hh:mm.*)[)\]]?$`)

// isUnitsOf reports whether l gives the units of a header's columns.
func (l line) isUnitsOf(header line) bool {
	isValue := func(cell string) bool { return cell != "1" && stamp.ShapeOf([]byte(cell)) != stamp.Other } // 1 is a ratio's unit
	isUnit := func(cell string) bool {
		return unitCell.MatchString(cell) || len(cell) > 2 && vocab.SpeedUnitOf(cell).Name != ""
	}
	return len(l.cells) <= len(header.cells) && l.start > header.start && !slices.ContainsFunc(l.cells, isValue) && slices.ContainsFunc(l.cells, isUnit)
}

// skipUnits returns where the rows start: past the header and any row of units.
func (t *table) skipUnits(header, below line) int {
	if !below.isUnitsOf(header) {
		return header.end
	}
	for _, cell := range below.cells {
		t.units = append(t.units, strings.Trim(cell, "()[]"))
	}
	return below.end
}

// isData reports whether l has a time and a number, or two numbers, as no header does.
func (l line) isData() bool {
	values := 0
	for _, cell := range l.cells {
		_, isNumber := scalar.Coordinate([]byte(cell), '.', "NSEW")
		if isNumber || scalar.ParsePoint([]byte(cell)).Form != scalar.NoPoint || stamp.ShapeOf([]byte(cell)) != stamp.Other {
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
