package trackio

import (
	"net/url"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/mmgrid/mmgrid/internal/trackio/delimited"
)

var partitionFolder = regexp.MustCompile(`^([\pL_][\pL\d_. %-]*)=(.*)$`)

// addPartitions adds a column for each folder such as id=bus-0 that the file is in. Hive,
// Spark and DuckDB leave such columns out of the files.
func (t *table) addPartitions() {
	t.width = len(t.header)
	for dir := path.Dir(filepath.ToSlash(t.File)); ; dir = path.Dir(dir) {
		match := partitionFolder.FindStringSubmatch(path.Base(dir))
		if match == nil {
			return
		}
		name, value := unescapeFolder(match[1]), unescapeFolder(match[2])
		if value == "__HIVE_DEFAULT_PARTITION__" || value == "NULL" {
			value = ""
		}
		if !slices.Contains(t.header, name) {
			t.header, t.partitions = append(slices.Clip(t.header), name), append(t.partitions, value)
		}
	}
}

func unescapeFolder(text string) string {
	if plain, err := url.PathUnescape(text); err == nil {
		return plain
	}
	return text
}

// A rowShape is how the text of a table splits into cells.
type rowShape struct {
	sep byte
	// width is how many of the header's columns are in the file. The partitions' values follow.
	width      int
	partitions []string
}

func (s *rowShape) reset(row *delimited.Scanner, chunk []byte, line int64) {
	row.Width, row.Suffix = s.width, s.partitions
	row.Reset(chunk, s.sep, line)
}

// isCalendarPartition reports whether a partition only cuts the data up by time.
func isCalendarPartition(name string) bool {
	return slices.Contains(strings.Fields("year month day hour minute week date dt ds time ts y m d h part partition bucket batch"), strings.ToLower(name))
}
