package values

import (
	"hash/maphash"
	"math"
	"unique"

	"github.com/mmgrid/mmgrid/geo"
)

// A Name is an attribute's interned name, so that two compare as pointers.
type Name = unique.Handle[string]

// A word is a NaN-boxed value: a number's bits, xor those of +Inf. So null is zero, and the
// NaNs, which are the words up to 2^52, are free for texts. A text's word is a hash of it
// above its place in a dictionary.
type word uint64

const (
	null word = 0

	infinity  = 0x7ff << 52
	placeBits = 24
	hashBits  = 52 - placeBits
)

var seed = maphash.MakeSeed()

func numberWord(number float64) word { return word(math.Float64bits(number+0) ^ infinity) } // -0 is 0.

// textWord returns the word of a text that is in no dictionary.
func textWord(text string) word {
	return word(max(maphash.String(seed, text)>>(64-hashBits), 1) << placeBits)
}

func (w word) isNumber() bool  { return w>>52 != 0 }
func (w word) isText() bool    { return w != null && !w.isNumber() }
func (w word) number() float64 { return math.Float64frombits(uint64(w) ^ infinity) }
func (w word) place() int      { return int(w % (1 << placeBits)) }

// unplaced returns a text's word without its place.
func (w word) unplaced() word { return w >> placeBits << placeBits }

// A key is a 32-bit approximation of a value, which scans compare. Null is 0, numbers come
// next, in their order, and then texts, by their hashes.
type key = uint32

const (
	zeroKey      = 1 << 30
	firstTextKey = 1 << 31
)

func (w word) key() key {
	switch {
	case w.isNumber():
		return numberKey(w.number())
	case w == null:
		return 0
	}
	return firstTextKey | key(w>>placeBits)
}

// numberKey keeps 7 bits of the exponent and 22 of the mantissa, and below them a sticky bit
// for all that it drops. So an even key stands for exactly one number, and x > 0 excludes 0.
func numberKey(number float64) key {
	const leastExponent, dropped = 1023 - 64, 30
	if number == 0 {
		return zeroKey
	}
	size := max(int64(math.Float64bits(math.Abs(number)))-leastExponent<<52, 1)
	k := key(min(size>>dropped<<1|min(size%(1<<dropped), 1), zeroKey-1))
	if number < 0 {
		return zeroKey - k
	}
	return zeroKey + k
}

// A datum is a value that stands alone: a text's word has no place. Data compare with ==.
type datum struct {
	word word
	text string
}

func textDatum(text string) datum { return datum{textWord(text), text} }

func (d datum) value(name string) geo.Value {
	switch {
	case d.word.isNumber():
		return geo.Number(name, d.word.number())
	case d.word == null:
		return geo.Null(name)
	}
	return geo.Text(name, d.text)
}
