package trackio

import (
	"fmt"

	"github.com/mmgrid/mmgrid/internal/trackio/columnar"
)

func (s *session) readParquet(in input) error {
	file, err := columnar.Open(in.whole, s.charge)
	if err != nil {
		return readError(in.name, err)
	}
	t := &table{Summary: &Summary{File: in.name, Format: "Parquet"}, transcribed: true}
	names := file.Columns()
	if s.header != nil {
		if len(s.header) != len(names) {
			return fmt.Errorf("%s: --columns has %d names, but the columns are %s", in.name, len(s.header), listOf(names))
		}
		names = s.header
	}
	t.setColumns(names)
	read := func() error { return s.readTable(in, t) }
	return s.record(t, s.readTranscript(t, read, func(out *transcript) error {
		var row int64
		return file.Each(func(cells [][]byte) error {
			row++
			out.begin(row)
			for _, cell := range cells {
				out.cell(cell)
			}
			return out.end()
		})
	}))
}
