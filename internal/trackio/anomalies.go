package trackio

import "fmt"

// anomalies counts what is odd about rows that are kept, in a chunk or in a file.
type anomalies struct {
	nullIsland, epochZero, outliers, repeatedTimes int64

	charsets charset
	// The first text that is not UTF-8.
	oddText string
	oddLine int64
}

// add adds a chunk's anomalies to a file's. It fails if the file's encoding cannot be told.
func (t *anomalies) add(chunk *anomalies, file string) error {
	t.nullIsland += chunk.nullIsland
	t.epochZero += chunk.epochZero
	t.outliers += chunk.outliers
	t.repeatedTimes += chunk.repeatedTimes
	t.charsets |= chunk.charsets
	if t.oddText == "" || chunk.charsets&foreignText != 0 {
		t.oddText, t.oddLine = chunk.oddText, chunk.oddLine
	}
	switch {
	case t.charsets&foreignText != 0:
		return RowError{file, t.oddLine, fmt.Sprintf("the text %s is in neither UTF-8 nor Windows-1252; name its code page with --encoding", excerpt(t.oddText))}
	case t.charsets == utf8Text|westernText:
		return RowError{file, t.oddLine, fmt.Sprintf("the text %s is not UTF-8, though other text of the file is; choose with --encoding", excerpt(t.oddText))}
	}
	return nil
}

func (t *anomalies) report(s *Summary, l *layout) {
	if t.charsets == westernText {
		text, _ := decodeCell([]byte(t.oddText))
		s.note("encoding", "windows-1252")
		s.warnf("the text is not UTF-8 and is read as Windows-1252, as in %s; if that is wrong, give --encoding", excerpt(text))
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
	if t.repeatedTimes > 0 {
		s.warnf("%s fall in an hour that the clocks of %v showed twice; they are read as the first", rowCount(t.repeatedTimes), l.clock.Zone)
	}
}
