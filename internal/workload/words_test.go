package workload

import "testing"

func TestWordsFollowZipfsLaw(t *testing.T) {
	f, counts := Must(Germany()), map[string]int{}
	for i := range 20_000 {
		for _, word := range f.Words(i) {
			counts[word]++
		}
	}
	if ratio := float64(counts["w4"]) / float64(counts["w40"]); ratio < 7 || ratio > 12 {
		t.Errorf("the 4th word is %v times as common as the 40th", ratio)
	}
}
