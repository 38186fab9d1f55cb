package trackio

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/trackio/scalar"
)

// tagSeparators part the tags of one cell, unless that is a JSON array of strings.
const tagSeparators = ",;|"

// joinTags returns the cell that appendTags reads as the given tags.
func joinTags(tags []string) string {
	if !slices.ContainsFunc(tags, func(tag string) bool { return strings.ContainsAny(tag, tagSeparators+"[") || needsQuoting(tag) }) {
		return strings.Join(tags, ";")
	}
	var list []byte
	for _, tag := range tags {
		list = appendString(append(list, ','), tag)
	}
	return "[" + string(list[1:]) + "]"
}

func appendTags(tags []string, cell string) []string {
	var list []string
	if !strings.HasPrefix(cell, "[") || json.Unmarshal([]byte(cell), &list) != nil {
		list = strings.FieldsFunc(cell, func(r rune) bool { return strings.ContainsRune(tagSeparators, r) })
	}
	for _, tag := range list {
		if tag = strings.Trim(tag, " \t"); tag != "" {
			tags = append(tags, unquoteFragile(tag))
		}
	}
	return tags
}

// parseTags returns the row's tags, sorted and each once.
func (w *worker) parseTags() (tags []string) {
	for _, column := range w.l.tags {
		if len(w.row.Cell(column)) > 0 {
			tags = appendTags(tags, w.textOf(column))
		}
	}
	slices.Sort(tags)
	return slices.Compact(tags)
}

// A tagWatch warns, once, if the tags of an object differ between rows. Tags only add
// up, so the object would match both its old state and its new.
type tagWatch struct {
	first     map[objectKey][]string
	hasWarned bool
}

func (t *tagWatch) check(b *write.Batch, summary *Summary, columns []string) {
	const mostObjects = 100_000 // a column that changes does so for some of these
	if t.first == nil {
		t.first = map[objectKey][]string{}
	}
	for i := 0; i < len(b.Tags) && !t.hasWarned; i++ {
		key, tags := keyOf(b, i), b.Tags[i]
		switch first, ok := t.first[key]; {
		case len(tags) == 0:
		case !ok && len(t.first) < mostObjects:
			t.first[key.clone()] = slices.Clone(tags)
		case ok && !slices.Equal(first, tags):
			t.hasWarned, t.first = true, nil
			summary.warnf("--tag-column changes: %s has %s and then %s, and keeps both as tags; for the value at each time, use --keep %s and --where",
				scalar.Excerpt(b.Name(i)), scalar.List(first), scalar.List(tags), strings.Join(columns, ","))
		}
	}
}
