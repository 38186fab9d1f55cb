package trackio

import (
	"encoding/json"
	"slices"
	"strings"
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
		tags = appendTags(tags, w.textOf(column))
	}
	slices.Sort(tags)
	return slices.Compact(tags)
}
