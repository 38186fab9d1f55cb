package vocab

import (
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// wordsOf splits a name such as "GPS_fixTime" into words, in lower case and without accents.
func wordsOf(name string) (words []string) {
	var word []rune
	flush := func() {
		if len(word) > 0 {
			words, word = append(words, string(word)), word[:0]
		}
	}
	var previous rune
	for _, r := range norm.NFKD.String(name) {
		switch {
		case unicode.Is(unicode.Mn, r):
			continue
		case !unicode.IsLetter(r) && !unicode.IsDigit(r):
			flush()
		case unicode.IsUpper(r) && unicode.IsLower(previous):
			flush()
			fallthrough
		default:
			word = append(word, unicode.ToLower(r))
		}
		previous = r
	}
	flush()
	return words
}

// Normalize makes "Vehicle ID", "vehicle_id" and "vehicleId" the same.
func Normalize(name string) string { return strings.Join(wordsOf(name), "") }

// A Label is a column's name, prepared for ranking.
type Label struct {
	forms []string // normalized, from the fullest to the barest
	words []string // of the barest form
	all   []string

	// IsInherited says that the name had the [InheritedMark].
	IsInherited bool
	isNested    bool
}

// LabelOf returns the label of a name. What it has in brackets only qualifies it.
func LabelOf(name string) Label {
	const longest = 200
	name = name[:min(len(name), longest)]
	name, isInherited := strings.CutPrefix(name, InheritedMark)
	l := Label{all: wordsOf(name), IsInherited: isInherited}
	if strings.ContainsAny(name, "([") {
		name = bracketed.ReplaceAllString(name, "")
	}
	// Nested JSON gives names such as vehicle.position.latitude.
	path := strings.Split(name, ".")
	l.isNested = len(path) > 1
	for _, keep := range slices.Compact([]int{len(path), min(len(path), 2), 1}) {
		words := wordsOf(strings.Join(path[len(path)-keep:], "."))
		if keep < len(path) && (slices.Equal(words, []string{"id"}) || isAboutAnother(path[len(path)-keep-1])) {
			break
		}
		l.forms = append(l.forms, strings.Join(words, ""))
		l.words = slices.DeleteFunc(words, func(w string) bool { return unitWords[w] })
		l.forms = append(l.forms, strings.Join(l.words, ""))
	}
	return l
}

func isAboutAnother(parent string) bool {
	return slices.ContainsFunc(wordsOf(parent), func(w string) bool { return otherParents[w] })
}

// Outdoes reports whether l is the better of two names of one rank: lat rather
// than lastPosition.lat or lat_rad, and vehicle_id rather than vehicle.
func (l Label) Outdoes(other Label) bool {
	isBarer := l.isNested == other.isNested && l.forms[0] == l.forms[1] && other.forms[0] != other.forms[1] && other.forms[1] == l.forms[0]
	return isBarer || !l.isNested && other.isNested || l.Is(other.forms[0]+"id")
}

// Rank returns how surely the label names a column of role r, and 0 if it does not.
func (l Label) Rank(r Role) int {
	rank := l.ownRank(r)
	if l.IsInherited && (r != ID || rank <= ranks[ID]["id"]) {
		return min(rank, inheritedRank)
	}
	return rank
}

func (l Label) ownRank(r Role) int {
	for _, form := range l.forms {
		if rank := ranks[r][form]; rank > 0 {
			return rank
		}
	}
	if r == Zone && l.Has("offset") && l.Has("utc", "gmt", "tz", "timezone") && !l.Has("timestamp", "datetime", "with") {
		return ranks[Zone]["utcoffset"]
	}
	if r == Speed {
		return l.speedRank()
	}
	if !slices.ContainsFunc(l.words, func(w string) bool { return looseWords[r][w] }) {
		return 0
	}
	if slices.ContainsFunc(l.words, func(w string) bool { return otherWords[w] || r == ID && rowWords[w] }) {
		return 0
	}
	return LooseRank
}

// Has reports whether one of the words is in the name.
func (l Label) Has(words ...string) bool {
	return slices.ContainsFunc(l.all, func(w string) bool { return slices.Contains(words, w) })
}

// Is reports whether the name, with or without its units and parents, is one of the normalized names.
func (l Label) Is(names ...string) bool {
	return slices.ContainsFunc(l.forms, func(form string) bool { return slices.Contains(names, form) })
}

// IsAboutOther reports whether the name is that of something else than a report's object,
// time or place, as route_id, stop_lat and eta are.
func (l Label) IsAboutOther() bool {
	return slices.ContainsFunc(l.all, func(w string) bool { return otherWords[w] || otherParents[w] })
}

// IsMeasure reports whether the name is that of something measured with each report.
func (l Label) IsMeasure() bool {
	return slices.ContainsFunc(l.all, func(w string) bool { return measureWords[w] })
}

// IsNested reports whether the name is a path.
func (l Label) IsNested() bool { return l.isNested }
