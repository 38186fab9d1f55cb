package jsontree

import (
	"encoding/json"
	"reflect"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"
	"unsafe"
)

func decoded(v Value) any {
	switch v.Kind() {
	case Object:
		members := map[string]any{}
		for member := range v.Items() {
			members[string(member.Key())] = decoded(member)
		}
		return members
	case Array:
		items := []any{}
		for item := range v.Items() {
			items = append(items, decoded(item))
		}
		return items
	case String:
		return string(v.Text())
	default:
		var literal any
		_ = json.Unmarshal(v.Text(), &literal) // null has no text
		return literal
	}
}

func FuzzParserAgreesWithEncodingJSON(f *testing.F) {
	for _, text := range []string{`{"a":[1,-2.5e3,true,null,{}],"":"\u00e9é\ud83d\ude8c\\\"\n"}`, " [ [ ] ,\r\n\"\" ] ", `{"a" 1}`, `"\`, "[1,]"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var got, want any
		isPartial := false
		err := NewParser(iotest.OneByteReader(strings.NewReader(text)), func(root Value) error {
			got, isPartial = decoded(root), root.IsPartial()
			return nil
		}).Next()
		if json.Unmarshal([]byte(text), &want) != nil || !utf8.ValidString(text) || isPartial || strings.Count(text, "[")+strings.Count(text, "{") > MaxDepth {
			return
		}
		if err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("got %#v and %v, want %#v", got, err, want)
		}
	})
}

func TestTheLimitsCountANodeAtItsSize(t *testing.T) {
	if size := unsafe.Sizeof(node{}); size > nodeSize {
		t.Errorf("a node has %d bytes", size)
	}
}
