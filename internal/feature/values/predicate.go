package values

import (
	"math"
	"slices"
	"unique"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/condition"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// A Predicate is a compiled condition. It is immutable, and of no store.
//
// It is in negation normal form: each NOT has been pushed down to a test, which then lists
// the values that make it true. De Morgan's laws hold in three-valued logic, and above the
// tests nothing tells unknown from false, so evaluation needs only two values.
type Predicate struct {
	root          term
	names         []Name
	readsVelocity bool
	// holdsOfNothing is whether it may be true of an object without values.
	holdsOfNothing bool
}

type termKind uint8

const (
	allOf termKind = iota
	anyOf
	isNull
	notNull
	inNumbers
	inTexts
	matchesText
	speedIn
	headingIn
	speedIsNull
	headingIsNull
)

type term struct {
	kind    termKind
	negated bool // of inTexts and of a velocity's IS NULL
	name    int  // an index of the predicate's names
	terms   []term

	numbers []interval // ascending and disjoint
	texts   []datum    // by word
	matches func(string) bool
	bigrams uint64 // that every text which matches has

	// The keys of the values that make it true lie in these, and if isList they are single.
	keys   []keyRange
	isList bool
}

// An interval is closed.
type interval struct{ least, most float64 }

type keyRange struct{ least, most key }

// Compile returns the predicate of a condition.
func Compile(n *condition.Node) *Predicate {
	p := new(Predicate)
	p.root = p.compile(n, false)
	p.holdsOfNothing = p.root.holds(&subject{words: make([]word, len(p.names)), isRough: true})
	return p
}

// ReadsVelocity reports whether p names the speed or the heading.
func (p *Predicate) ReadsVelocity() bool { return p.readsVelocity }

// AllowsVelocity reports whether some values would make p true of a report with that velocity.
func (p *Predicate) AllowsVelocity(vel fixed.Vel) bool { return p.root.allowsVelocity(vel) }

func (t *term) allowsVelocity(vel fixed.Vel) bool {
	if t.kind != allOf && t.kind != anyOf {
		return t.kind < speedIn || t.holdsOfVelocity(vel)
	}
	for i := range t.terms {
		if t.terms[i].allowsVelocity(vel) == (t.kind == anyOf) {
			return t.kind == anyOf
		}
	}
	return t.kind == allOf
}

func (p *Predicate) compile(n *condition.Node, negated bool) term {
	switch n.Op {
	case condition.Not:
		return p.compile(n.Terms[0], !negated)
	case condition.And, condition.Or:
		terms := make([]term, len(n.Terms))
		for i, t := range n.Terms {
			terms[i] = p.compile(t, negated)
		}
		return join(n.Op == condition.And != negated, terms...)
	default:
		return p.bind(n.Name, test(n, negated))
	}
}

// join returns the conjunction or the disjunction of some terms. It makes one interval of
// the two that BETWEEN has, so that a scan reads their keys once.
func join(all bool, terms ...term) term {
	if len(terms) == 1 {
		return terms[0]
	} else if !all {
		return term{kind: anyOf, terms: terms}
	}
	joined := term{kind: allOf}
	for _, t := range terms {
		i := slices.IndexFunc(joined.terms, func(o term) bool {
			return o.kind == inNumbers && t.kind == inNumbers && o.name == t.name && len(o.numbers) == 1 && len(t.numbers) == 1
		})
		if i < 0 {
			joined.terms = append(joined.terms, t)
			continue
		}
		a, b := joined.terms[i].numbers[0], t.numbers[0]
		joined.terms[i] = numbersTerm(interval{max(a.least, b.least), min(a.most, b.most)})
		joined.terms[i].name = t.name
	}
	return joined
}

// bind makes a test one of an attribute, or of the velocity.
func (p *Predicate) bind(name string, t term) term {
	switch isHeading := termKind(count(name == condition.Heading)); {
	case t.kind == allOf || t.kind == anyOf:
		for i := range t.terms {
			t.terms[i] = p.bind(name, t.terms[i])
		}
	case !condition.IsVelocity(name):
		if t.name = slices.Index(p.names, unique.Make(name)); t.name < 0 {
			t.name, p.names = len(p.names), append(p.names, unique.Make(name))
		}
	case t.kind == inNumbers:
		t.kind, p.readsVelocity = speedIn+isHeading, true
	case t.kind == isNull || t.kind == notNull:
		t.negated, t.kind, p.readsVelocity = t.kind == notNull, speedIsNull+isHeading, true
	default:
		return term{kind: anyOf} // A velocity is never a text.
	}
	return t
}

// test returns the term of a test, with no name yet.
func test(n *condition.Node, negated bool) term {
	switch {
	case n.Op == condition.IsNull && negated:
		return term{kind: notNull, keys: []keyRange{{1, math.MaxUint32}}}
	case n.Op == condition.IsNull:
		return term{kind: isNull, keys: []keyRange{{0, 0}}}
	case n.Op == condition.In:
		return list(n.Values, negated)
	case n.Op == condition.Like:
		pattern := condition.NewPattern(n.Values[0].Text)
		t := term{kind: matchesText, matches: func(s string) bool { return pattern.Matches(s) != negated }}
		if !negated {
			t.bigrams = pattern.Bigrams()
		}
		return t
	}
	v := n.Values[0]
	below := (n.Op == condition.Less || n.Op == condition.AtMost) != negated
	orEqual := (n.Op == condition.AtMost || n.Op == condition.AtLeast) != negated
	if v.Kind == geo.KindText {
		return term{kind: matchesText, matches: func(s string) bool { return s == v.Text && orEqual || s != v.Text && s < v.Text == below }}
	}
	edge, end := v.Number, math.Inf(1-2*count(below))
	if !orEqual {
		edge = math.Nextafter(edge, end)
	}
	return numbersTerm(interval{min(edge, end), max(edge, end)})
}

// list returns the term of IN. A value is unknown to differ from one of the other kind, so
// NOT IN of numbers and texts is never true.
func list(values []geo.Value, negated bool) term {
	var numbers []float64
	texts := term{kind: inTexts, negated: negated, isList: !negated}
	for _, v := range values {
		if v.Kind == geo.KindNumber {
			numbers = append(numbers, v.Number)
		} else {
			texts.texts = append(texts.texts, textDatum(v.Text))
		}
	}
	slices.SortFunc(texts.texts, func(a, b datum) int { return compareWord(a, b.word) })
	for i := 0; i < len(texts.texts) && !negated; i++ {
		texts.keys = append(texts.keys, keyRange{texts.texts[i].word.key(), texts.texts[i].word.key()})
	}
	switch {
	case numbers == nil:
		return texts
	case texts.texts == nil:
		return numberList(numbers, negated)
	}
	return join(negated, numberList(numbers, negated), texts)
}

func compareWord(d datum, w word) int { return count(d.word > w) - count(d.word < w) }

func numberList(numbers []float64, negated bool) term {
	slices.Sort(numbers)
	var intervals []interval
	least := math.Inf(-1)
	for _, x := range slices.Compact(numbers) {
		if negated {
			intervals = append(intervals, interval{least, math.Nextafter(x, math.Inf(-1))})
			least = math.Nextafter(x, math.Inf(1))
		} else {
			intervals = append(intervals, interval{x, x})
		}
	}
	if negated {
		intervals = append(intervals, interval{least, math.Inf(1)})
	}
	return numbersTerm(intervals...)
}

func numbersTerm(intervals ...interval) term {
	t := term{kind: inNumbers, isList: true}
	for _, in := range intervals {
		if in.least <= in.most {
			t.numbers, t.keys = append(t.numbers, in), append(t.keys, keyRange{numberKey(in.least), numberKey(in.most)})
			t.isList = t.isList && in.least == in.most
		}
	}
	return t
}

// A subject is what a predicate is tested on: a word for each of its names, and a velocity.
type subject struct {
	words []word
	// The texts are in a dictionary, or else beside their words.
	dictionary *dictionary
	texts      []string

	vel fixed.Vel
	// isRough makes each test of the velocity true, and takes a text by its hash.
	isRough bool
}

func (s *subject) text(name int) string {
	if s.dictionary != nil {
		return s.dictionary.text(s.words[name])
	}
	return s.texts[name]
}

func (t *term) holds(s *subject) bool {
	switch t.kind {
	case allOf, anyOf:
		for i := range t.terms {
			if t.terms[i].holds(s) == (t.kind == anyOf) {
				return t.kind == anyOf
			}
		}
		return t.kind == allOf
	case isNull, notNull:
		return s.words[t.name] == null == (t.kind == isNull)
	case inNumbers:
		return s.words[t.name].isNumber() && t.hasNumber(s.words[t.name].number())
	case inTexts:
		return s.words[t.name].isText() && t.hasText(s) != t.negated
	case matchesText:
		return s.words[t.name].isText() && t.matches(s.text(t.name))
	default:
		return s.isRough || t.holdsOfVelocity(s.vel)
	}
}

func (t *term) holdsOfVelocity(vel fixed.Vel) bool {
	code, number := vel.SpeedCode(), vel.Speed()
	if t.kind == headingIn || t.kind == headingIsNull {
		code, number = vel.HeadingCode(), vel.Heading()
	}
	if t.kind == speedIsNull || t.kind == headingIsNull {
		return code == 0 != t.negated
	}
	return code != 0 && t.hasNumber(number)
}

func (t *term) hasNumber(x float64) bool {
	in := t.numbers
	for len(in) > 1 {
		if half := len(in) / 2; x < in[half].least {
			in = in[:half]
		} else {
			in = in[half:]
		}
	}
	return len(in) == 1 && in[0].least <= x && x <= in[0].most
}

// hasText compares hashes, and reads a text only to rule out a collision.
func (t *term) hasText(s *subject) bool {
	w, i := s.words[t.name].unplaced(), 0
	if len(t.texts) > 1 {
		i, _ = slices.BinarySearchFunc(t.texts, w, compareWord)
	}
	for ; i < len(t.texts) && t.texts[i].word == w; i++ {
		if s.isRough && !t.negated || t.texts[i].text == s.text(t.name) {
			return true
		}
	}
	return false
}
