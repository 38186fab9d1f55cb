package workload

import (
	"math"
	"strconv"
)

// vocabulary is how many different words there are.
const vocabulary = 50_000

// Words returns the three to eight words of note i, as many as a short message
// has. They follow Zipf's law: the n-th most common is n times as rare as the first.
func (f *Fleet) Words(i int) []string {
	h := mix(f.seed*5 + uint64(i))
	words := make([]string, 3+below(uint32(h), 6))
	for w := range words {
		h = mix(h)
		words[w] = "w" + strconv.Itoa(int(math.Pow(vocabulary, fraction(uint32(h)))))
	}
	return words
}
