package vocab

import (
	"slices"
	"strings"
)

// Given is what the user has said of a file's columns.
type Given struct {
	// Column has the name or the number of each role's column, or "none", or "".
	Column [Roles]string
	// Others are wanted too, though they have no role. All says that every column is.
	Others []string
	All    bool
	// Header names all the columns in order.
	Header []string
	// Name is that of the one object that all rows are.
	Name string
}

// RolesOf returns the roles that a column could have, by its name or by a flag.
func (g *Given) RolesOf(name string) (set RoleSet) {
	l := LabelOf(name)
	isGiven := func(given string) bool {
		return given != "" && (given == name || slices.ContainsFunc(strings.Split(given, ","), func(part string) bool {
			plain := Normalize(part)
			return plain != "" && (plain == Normalize(name) || l.Is(plain))
		}))
	}
	for r := range Wanted {
		if isGiven(g.Column[r]) {
			set |= 1<<r | 1<<Wanted
		} else if l.Rank(r) > 0 {
			set |= 1 << r
		}
	}
	if slices.ContainsFunc(g.Others, isGiven) {
		set |= 1 << Wanted
	}
	return set
}

// RolesAmong returns the roles that any of the columns could have.
func (g *Given) RolesAmong(names []string) (set RoleSet) {
	for _, name := range names {
		set |= g.RolesOf(name)
	}
	return set
}

// NamesPosition reports whether a position could be read from columns of these names.
func (g *Given) NamesPosition(names []string) bool {
	found := g.RolesAmong(names)
	return found.HasAxes() || found.Has(Point) && found.Has(Time, Date)
}

// NamesTime reports whether one of the names is that of a time or a date.
func NamesTime(names []string) bool { return new(Given).RolesAmong(names).Has(Time, Date) }
