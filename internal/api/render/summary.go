package render

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/request"
	"github.com/mmgrid/mmgrid/internal/trackio"
)

// summaryEncoder writes the one row that answers info.
type summaryEncoder struct{ format string }

func (summaryEncoder) begin(dst []byte) []byte { return dst }
func (summaryEncoder) end(dst []byte) []byte   { return dst }

func (e summaryEncoder) row(dst []byte, r *request.Row) []byte {
	switch e.format {
	case JSON:
		return appendSummaryJSON(dst, r.Summary)
	case CSV:
		return appendSummaryCSV(dst, r.Summary)
	default:
		return appendSummaryTable(dst, r.Summary)
	}
}

// extent returns the times and bounds of s, all empty if it has none.
func extent(s *request.Summary) (from, to, bounds string) {
	if s.IsEmpty() {
		return "", "", ""
	}
	return s.From.String(), s.To.String(), Box(s.Bounds)
}

func appendSummaryJSON(dst []byte, s *request.Summary) []byte {
	dst = fmt.Appendf(dst, `{"reports":%d,"objects":%d,"rejected":%d,`, s.Reports, s.Objects, s.Rejected)
	if from, to, bounds := extent(s); bounds == "" {
		dst = append(dst, `"from":null,"to":null,"bounds":null`...)
	} else {
		dst = fmt.Appendf(dst, `"from":%q,"to":%q,"bounds":[%s]`, from, to, bounds)
	}
	dst = fmt.Appendf(dst, `,"memory":%d,"disk":%d`, s.Memory, s.Disk)
	if s.Files != nil {
		dst = appendArray(append(dst, `,"files":`...), s.Files, func(dst []byte, file request.Reading) []byte {
			dst = appendJSONText(append(dst, `{"file":`...), file.File)
			for _, fact := range file.Facts {
				dst = append(appendJSONText(append(dst, ','), fact.Name), ':')
				dst = appendJSONText(dst, fact.Value)
			}
			return append(dst, '}')
		})
	}
	return append(dst, "}\n"...)
}

func appendSummaryCSV(dst []byte, s *request.Summary) []byte {
	from, to, bounds := extent(s)
	var files []string
	for _, file := range s.Files {
		facts := []string{file.File}
		for _, fact := range file.Facts {
			facts = append(facts, fact.Name+": "+fact.Value)
		}
		files = append(files, trackio.Printable(strings.Join(facts, "; ")))
	}
	dst = append(dst, "reports,objects,rejected,from,to,bounds,memory,disk,files\n"...)
	dst = fmt.Appendf(dst, "%d,%d,%d,%s,%s,%q,%d,%d,", s.Reports, s.Objects, s.Rejected, from, to, bounds, s.Memory, s.Disk)
	return append(trackio.AppendCell(dst, strings.Join(files, " | ")), '\n')
}

func appendSummaryTable(dst []byte, s *request.Summary) []byte {
	from, to, bounds := extent(s)
	facts := []request.Fact{
		{Name: "reports", Value: Count(s.Reports)},
		{Name: "objects", Value: Count(s.Objects)},
		{Name: "rejected", Value: Count(s.Rejected)},
		{Name: "from", Value: from},
		{Name: "to", Value: to},
		{Name: "bounds", Value: bounds},
		{Name: "memory", Value: Bytes(s.Memory)},
	}
	if s.Disk > 0 {
		facts = append(facts, request.Fact{Name: "disk", Value: Bytes(s.Disk)})
	}
	dst = appendFacts(dst, "", facts)
	for _, file := range s.Files {
		dst = fmt.Appendf(dst, "\n%s\n", trackio.Printable(file.File))
		dst = appendFacts(dst, "  ", file.Facts)
	}
	return dst
}

func appendFacts(dst []byte, indent string, facts []request.Fact) []byte {
	widest := 0
	for _, fact := range facts {
		widest = max(widest, len(fact.Name))
	}
	for _, fact := range facts {
		start := len(dst)
		dst = fmt.Appendf(dst, "%s%-*s  %s", indent, widest, trackio.Printable(fact.Name), trackio.Printable(fact.Value))
		dst = trimLine(dst, start)
	}
	return dst
}

// Box spells b as the box parameter takes it.
func Box(b geo.Box) string {
	var text []byte
	for _, n := range []float64{b.Min.X, b.Min.Y, b.Max.X, b.Max.Y} {
		text = append(appendNumber(text, n), ',')
	}
	return string(text[:len(text)-1])
}

// Count spells a count for a reader: 1,234,567.
func Count[N int | int64](n N) string {
	digits := strconv.FormatInt(int64(n), 10)
	for i := len(digits) - 3; i > 0 && digits[i-1] != '-'; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

// Counted spells a count of things for a reader: "1 row", "1,200 rows".
func Counted[N int | int64](n N, thing string) string {
	if n == 1 {
		return "1 " + thing
	}
	return Count(n) + " " + thing + "s"
}

// Bytes spells a size for a reader: 12.3 MB.
func Bytes(n int64) string {
	if n < 1000 {
		return Counted(n, "byte")
	}
	size, units := float64(n)/1000, "kMGTPE"
	for size >= 999.95 {
		size, units = size/1000, units[1:]
	}
	return fmt.Sprintf("%.1f %cB", size, units[0])
}
