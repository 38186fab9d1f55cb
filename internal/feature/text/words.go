package text

import (
	"bytes"
	"iter"
	"unicode"
	"unicode/utf8"
)

// A class says how a character joins its neighbours.
type class uint8

const (
	separator class = iota
	spaced          // a letter or digit of a script that has spaces between words
	unspaced        // a letter of a script that has none
	symbol          // a word by itself, such as an emoji
	mark            // belongs to the letter before it
	invisible       // skipped, such as a soft hyphen
)

// unspacedScripts are searched by substring, since only a dictionary could find
// their words. Hangul has spaces, but joins particles to its nouns.
var unspacedScripts = []*unicode.RangeTable{
	unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Hangul, unicode.Bopomofo, unicode.Yi,
	unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar, unicode.Tibetan,
	unicode.Tai_Le, unicode.New_Tai_Lue, unicode.Tai_Tham, unicode.Tai_Viet,
	unicode.Javanese, unicode.Balinese, unicode.Buginese,
	// The kana length and voicing marks, which Unicode gives to no one script.
	{R16: []unicode.Range16{{Lo: 0x30fc, Hi: 0x30fc, Stride: 1}, {Lo: 0xff70, Hi: 0xff70, Stride: 1}, {Lo: 0xff9e, Hi: 0xff9f, Stride: 1}}},
}

func classOf(r rune) class {
	const firstUnspaced = 0x0e00
	switch {
	case 'a' <= r|0x20 && r|0x20 <= 'z', '0' <= r && r <= '9':
		return spaced
	case r < utf8.RuneSelf:
		return separator
	case unicode.IsLetter(r) || unicode.IsNumber(r):
		if r >= firstUnspaced && unicode.In(r, unspacedScripts...) {
			return unspaced
		}
		return spaced
	case unicode.In(r, unicode.Cf, unicode.Variation_Selector):
		return invisible
	case unicode.IsMark(r):
		return mark
	case unicode.Is(unicode.So, r):
		return symbol
	}
	return separator
}

// expansions are the letters whose other case is not one letter, and the two
// Turkish i's, whose other case depends on the language.
var expansions = map[rune]string{
	'ß': "ss", 'ẞ': "ss", 'İ': "i", 'ı': "i", 'և': "եւ",
	'ﬀ': "ff", 'ﬁ': "fi", 'ﬂ': "fl", 'ﬃ': "ffi", 'ﬄ': "ffl", 'ﬅ': "st", 'ﬆ': "st",
}

// appendFolded appends the form that a letter has in common with its other cases.
func appendFolded(dst []byte, r rune) []byte {
	const dotAbove = 0x0307
	if '０' <= r && r <= 'ｚ' {
		r -= '０' - '0'
	}
	if r < utf8.RuneSelf {
		return append(dst, byte(unicode.ToLower(r)))
	}
	if letters, ok := expansions[r]; ok {
		return append(dst, letters...)
	}
	if r == dotAbove && bytes.HasSuffix(dst, []byte("i")) {
		return dst // what lower-casing İ leaves in many languages
	}
	// By way of the upper case, so that σ and ς meet.
	return utf8.AppendRune(dst, unicode.ToLower(unicode.ToUpper(r)))
}

// A splitter cuts texts into words. It is not safe for concurrent use.
type splitter struct {
	word []byte
}

// words yields each word of text, folded, and whether it is a run of a script
// without spaces. The bytes are valid until the next word.
func (s *splitter) words(text string) iter.Seq2[[]byte, bool] {
	return func(yield func([]byte, bool) bool) {
		s.word = s.word[:0]
		current := separator
		for _, r := range text {
			c := classOf(r)
			if c == invisible || c == mark && current != spaced && current != unspaced {
				continue
			}
			if c != mark && (c != current || c == symbol) {
				if current != separator && !yield(s.word, current == unspaced) {
					return
				}
				s.word, current = s.word[:0], c
			}
			if c != separator {
				s.word = appendFolded(s.word, r)
			}
		}
		if current != separator {
			yield(s.word, current == unspaced)
		}
	}
}

// terms calls add with each term under which text is listed, and returns its
// length in words. A run without spaces is listed under every character and
// every pair of neighbours, and each character counts as a word.
func (s *splitter) terms(text string, add func(term []byte)) (length int) {
	for word, isRun := range s.words(text) {
		if !isRun {
			add(word)
			length++
			continue
		}
		for previous, i := 0, 0; i < len(word); length++ {
			_, size := utf8.DecodeRune(word[i:])
			add(word[i : i+size])
			if i > 0 {
				add(word[previous : i+size])
			}
			previous, i = i, i+size
		}
	}
	return length
}

// hasRun reports whether run is part of a word of text.
func (s *splitter) hasRun(text string, run []byte) bool {
	for word, isRun := range s.words(text) {
		if isRun && bytes.Contains(word, run) {
			return true
		}
	}
	return false
}
