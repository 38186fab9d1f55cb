package text

import (
	"fmt"
	"math"
	"slices"
	"unicode/utf8"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/query"
)

// MaxWords is the most distinct words in one search.
const MaxWords = 64

// A Query says which notes count.
type Query struct {
	// Words are wanted in a note: one of them, or with All every one. None
	// matches every note.
	Words    []Word
	All      bool
	From, To geo.Time
	Filter   query.Filter
	// Where, if it is set, stands in for the filter's: it tests a note's object and time.
	Where func(geo.ID, geo.Time) bool
}

// A Word is one word of a search.
type Word struct {
	// terms are all in any note that has the word. If there are several, they
	// are the pairs of run, which has to be looked for in the note itself.
	terms []term
	run   []byte
}

// Parse returns the distinct words of a search.
func Parse(search string) ([]Word, error) {
	if err := checkText(search); err != nil {
		return nil, fmt.Errorf("the search %w", err)
	}
	var (
		s     splitter
		words []Word
		seen  []string
	)
	for word, isRun := range s.words(search) {
		if slices.Contains(seen, string(word)) {
			continue
		}
		if len(words) == MaxWords {
			return nil, fmt.Errorf("the search has more than %d different words; use fewer", MaxWords)
		}
		seen = append(seen, string(word))
		words = append(words, newWord(string(word), isRun))
	}
	if len(words) == 0 && !isBlank(search) {
		return nil, fmt.Errorf("the search %q has no letter, digit or symbol; leave it empty to match every note", search)
	}
	return words, nil
}

func newWord(word string, isRun bool) Word {
	if !isRun || utf8.RuneCountInString(word) <= 2 {
		return Word{terms: []term{termOf([]byte(word))}}
	}
	w := Word{run: []byte(word)}
	for letters := []rune(word); len(letters) > 1; letters = letters[1:] {
		w.terms = append(w.terms, termOf([]byte(string(letters[:2]))))
	}
	return w
}

// needed returns how many of the words a note must have.
func (q *Query) needed() int {
	if q.All {
		return len(q.Words)
	}
	return min(1, len(q.Words))
}

// relevance is the cosine between the search and a note of the given length
// that has some of its words. It leaves out how rare a word is, which would
// make a note's score depend on the notes stored beside it.
func (q *Query) relevance(matched, length int) float64 {
	if len(q.Words) == 0 {
		return 1
	}
	return float64(matched) / math.Sqrt(float64(len(q.Words)*max(length, matched)))
}
