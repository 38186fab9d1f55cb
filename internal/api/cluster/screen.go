package cluster

import (
	"cmp"
	"fmt"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/catalog/names"
	"github.com/mmgrid/mmgrid/internal/catalog/tags"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

const (
	// maxAhead is how far ahead of the clock a write may be dated, as in one engine.
	maxAhead = 10 * time.Minute
	// maxAheadOfStream is the same for what is read from the stream, by JetStream's
	// clock. It is wider, so that clocks that differ lose nothing acknowledged.
	maxAheadOfStream = time.Hour
)

// A screen finds the rows that an engine would refuse, and where the others go.
type screen struct {
	space *fixed.Space
	now   geo.Time
	ahead time.Duration
}

// partition returns that of row i of b, or why the row is refused.
func (s *screen) partition(b *write.Batch, i int) (int, error) {
	var row fixed.Row
	if err := s.space.Pack(&row, &b.Reports[i]); err != nil {
		return 0, err
	}
	if err := s.checkTime(row.Time); err != nil {
		return 0, err
	}
	if len(b.Tags) > 0 {
		if err := checkTags(b.Tags[i]); err != nil {
			return 0, err
		}
	}
	if len(b.Names) == 0 || b.Names[i] == "" {
		return partitionOfNumber(uint64(row.ID)), nil
	}
	return partitionOf(b.Names[i]), names.Check(b.Names[i])
}

func (s *screen) checkTime(t geo.Time) error {
	if t > s.now+geo.Time(s.ahead.Milliseconds()) {
		return fmt.Errorf("time %v is more than %v ahead of the clock (%v); is it in milliseconds, and in the right zone?", t, s.ahead, s.now)
	}
	return nil
}

func checkTags(words []string) (err error) {
	if len(words) > tags.MaxPerObject {
		err = fmt.Errorf("there are %d tags, and the limit is %d", len(words), tags.MaxPerObject)
	}
	return cmp.Or(err, tags.Check(words))
}

// appendRow copies row i of src to dst. The two need not have the same columns.
func appendRow(dst, src *write.Batch, i int) {
	if len(src.Names)+len(src.Tags)+len(src.Texts)+len(dst.Names)+len(dst.Tags)+len(dst.Texts) > 0 {
		rows := len(dst.Reports)
		dst.Names = appendCell(dst.Names, rows, src.Names, i)
		dst.Tags = appendCell(dst.Tags, rows, src.Tags, i)
		dst.Texts = appendCell(dst.Texts, rows, src.Texts, i)
	}
	dst.Reports = append(dst.Reports, src.Reports[i])
}

// appendCell extends a column of so many rows, which is empty while it is all blank.
func appendCell[T any](column []T, rows int, src []T, i int) []T {
	var cell T
	if len(src) > 0 {
		column, cell = append(column, make([]T, rows-len(column))...), src[i]
	} else if len(column) == 0 {
		return column
	}
	return append(column, cell)
}
