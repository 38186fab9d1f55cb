package delimited

import (
	"bytes"
	"encoding/csv"
	"errors"
	"io"
	"reflect"
	"strings"
	"testing"

	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

type record struct {
	line  int64
	cells []string
}

func appendRecords(records []record, chunk []byte, sep byte, line int64) []record {
	var s Scanner
	for s.Reset(chunk, sep, line); s.Next(); {
		records = append(records, record{s.Line, s.Strings()})
	}
	return records
}

func FuzzScanner(f *testing.F) {
	for _, text := range []string{"a,b\r\n1,\"2,\n\"\"3\"\n", strings.Repeat("abcdefg,hijklmn,,o", 5) + "\r\n\n" + strings.Repeat("p,q\n", 20), "\"a\" ,\"b\nc,d\"x\n,e\n", "a,6\" gun\n\"\n"} {
		f.Add(text, uint(len(text)/2))
	}
	f.Fuzz(func(t *testing.T, text string, at uint) {
		data := []byte(text)
		for _, sep := range []byte(",\t ") {
			// A cut that is made knowing only the start changes no record.
			end := wholeRecords(data[:at%uint(len(data)+1)], sep)
			parts := appendRecords(appendRecords(nil, data[:end], sep, 1), data[end:], sep, 1+int64(bytes.Count(data[:end], newline)))
			if whole := appendRecords(nil, data, sep, 1); !reflect.DeepEqual(parts, whole) {
				t.Fatalf("cut at %d: got %#v, want %#v", end, parts, whole)
			}
		}
	})
}

func TestChunksHoldWhatEncodingCSVWrote(t *testing.T) {
	random := seeded.Rand(3, 4)
	pieces := []string{"a", "1234567", ",", `"`, "\n", "é", " "}
	var file bytes.Buffer
	var want []record
	line := int64(1)
	for w := csv.NewWriter(&file); file.Len() < 3*ChunkSize; w.Flush() {
		cells := make([]string, 2+random.IntN(4))
		trimmed := make([]string, len(cells))
		for i := range cells {
			for range random.IntN(4) {
				cells[i] += pieces[random.IntN(len(pieces))]
			}
			trimmed[i] = strings.TrimSpace(cells[i])
		}
		want = append(want, record{line, trimmed})
		line += 1 + int64(strings.Count(strings.Join(cells, ""), "\n"))
		_ = w.Write(cells)
	}
	var got []record
	for cutter := NewCutter(&file, ',', 1); ; {
		chunk, line, err := cutter.Next(nil)
		if errors.Is(err, io.EOF) {
			break
		}
		got = appendRecords(got, chunk, ',', line)
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("the %d records differ from the %d written", len(got), len(want))
	}
}
