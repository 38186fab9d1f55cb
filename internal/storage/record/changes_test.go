package record

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
)

func TestChangesComeBackAsTheyWentAndNoOtherLengthPasses(t *testing.T) {
	const id = geo.ID(math.MaxUint64)
	for want, c := range map[string]struct {
		payload []byte
		decode  func([]byte) string
	}{
		fmt.Sprint(uint64(id), "渡轮", nil): {
			AppendLabel(nil, uint64(id), "渡轮"), func(b []byte) string { return fmt.Sprint(DecodeLabel(b)) }},
		fmt.Sprint(id, []string{"a", "b c"}, nil): {
			AppendTags(nil, id, []string{"a", "b c"}), func(b []byte) string { return fmt.Sprint(DecodeTags(b)) }},
		fmt.Sprint(id, geo.MinTime, geo.MaxTime, nil): {
			AppendForget(nil, id, geo.MinTime, geo.MaxTime), func(b []byte) string { return fmt.Sprint(DecodeForget(b)) }},
		fmt.Sprint([]geo.ID{0, id}, nil): {
			AppendIDs(nil, 0, id), func(b []byte) string { return fmt.Sprint(DecodeIDs(b)) }},
	} {
		if got := c.decode(c.payload); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
		for _, wrong := range [][]byte{c.payload[:len(c.payload)-1], append(slices.Clone(c.payload), 0)} {
			if got := c.decode(wrong); !strings.HasSuffix(got, ErrMalformed.Error()) {
				t.Errorf("%x gave %s", wrong, got)
			}
		}
	}
}

func TestBufferKeepsRecordsOfAnySize(t *testing.T) {
	sizes := []int{0, 1, leastBlock - 11, leastBlock, 300 << 10, greatestBlock + 1, 5, 0}
	var b Buffer
	for i, size := range sizes {
		b.Add(Kind(i), bytes.Repeat([]byte{byte(i)}, size))
	}
	var got []int
	for range 2 {
		b.Drain(func(kind Kind, payload []byte) {
			if int(kind) != len(got) || bytes.Count(payload, []byte{byte(kind)}) != len(payload) {
				t.Errorf("record %d has changed", len(got))
			}
			got = append(got, len(payload))
		})
	}
	if !slices.Equal(got, sizes) {
		t.Errorf("got sizes %v, want %v", got, sizes)
	}
}
