package query

import "testing"

func TestASmallQueryLetsGoOfAHugeBuffer(t *testing.T) {
	var buffers Buffers[int]
	huge := make([]int, 1<<20)
	buffers.Put(&huge)
	for range 2 {
		s := buffers.Get()
		if len(*s) > 0 {
			t.Fatalf("got a buffer with %d elements", len(*s))
		}
		*s = append(*s, 1)
		buffers.Put(s)
	}
	if s := buffers.Get(); cap(*s) >= 1<<20 {
		t.Errorf("a buffer of %d is kept for queries of 1", cap(*s))
	}
}
