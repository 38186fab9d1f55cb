package trackio

import (
	"fmt"

	"github.com/mmgrid/mmgrid/internal/trackio/scalar"
)

// anomalies counts what is odd about rows that are kept, in a chunk or in a file.
type anomalies struct {
	nullIsland, epochZero, outliers, wrapped int64
	folds                                    unfolder

	charsets scalar.Charset
	// The first text that is not UTF-8.
	oddText string
	oddLine int64
}

// add adds a chunk's anomalies to a file's, and settles its times in a repeated hour. It fails if the file's encoding cannot be told.
func (t *anomalies) add(w *worker, file string) error {
	chunk := &w.anomalies
	t.folds.apply(&w.Batch, w.folds)
	t.nullIsland += chunk.nullIsland
	t.epochZero += chunk.epochZero
	t.outliers += chunk.outliers
	t.wrapped += chunk.wrapped
	t.charsets |= chunk.charsets
	if t.oddText == "" || chunk.charsets&scalar.Foreign != 0 {
		t.oddText, t.oddLine = chunk.oddText, chunk.oddLine
	}
	switch {
	case t.charsets&scalar.Foreign != 0:
		return RowError{file, t.oddLine, fmt.Sprintf("the text %s is in neither UTF-8 nor Windows-1252; name its code page with --encoding", scalar.Excerpt(t.oddText))}
	case t.charsets == scalar.UTF8|scalar.Western:
		return RowError{file, t.oddLine, fmt.Sprintf("the text %s is not UTF-8, though other text of the file is; choose with --encoding", scalar.Excerpt(t.oddText))}
	}
	return nil
}

func (t *anomalies) report(s *Summary, l *layout) {
	if t.charsets == scalar.Western {
		text, _ := scalar.Decode([]byte(t.oddText))
		s.note("encoding", "windows-1252")
		s.warnf("the text is not UTF-8 and is read as Windows-1252, as in %s; if that is wrong, give --encoding", scalar.Excerpt(text))
	}
	if t.nullIsland > 0 && !l.space.IsPlane() && !l.hasMaxSpeed {
		s.warnf("kept %s at exactly 0,0, which often means that there was no fix; --max-speed refuses such jumps", rowCount(t.nullIsland))
	}
	if t.epochZero > 0 && t.epochZero*2 < s.Reports && !l.space.IsPlane() {
		s.warnf("kept %s at the very start of 1970, which often means that there was no time", rowCount(t.epochZero))
	}
	if t.outliers > 0 {
		s.warnf("kept %s that Movebank marks as outliers (visible is false)", rowCount(t.outliers))
	}
	if t.wrapped > 0 && !l.isWrapGiven {
		s.warnf("longitudes are read as running on past 180, as from 0 to 360, in %s; if they are not degrees give --plane, and if they are mistakes --longitudes 180", rowCount(t.wrapped))
	}
	if rows := t.folds.doubtful(); rows > 0 {
		s.warnf("%s fall in an hour that the clocks showed twice, and their order does not tell in which", rowCount(rows))
	}
}
