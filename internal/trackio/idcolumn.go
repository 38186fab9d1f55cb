package trackio

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
)

// chooseID finds the column that names the object, or names it after the file.
func (c *chooser) chooseID() (err error) {
	l := c.l
	switch {
	case c.name != "":
	case c.column[idRole] != "":
		l.id, err = c.choose(idRole, "", "id-column", nil)
	case !c.t.nameless:
		l.id, err = c.best(c.idCandidates(), "the object's ID", "id-column")
	}
	if err != nil {
		return err
	}
	if l.id == absent {
		if l.object = c.name; l.object == "" {
			l.object = c.objectName(c.t.Summary)
		}
		c.t.note("id", "none; one object, "+strconv.Quote(l.object))
		if c.name == "" && c.column[idRole] == "" && c.sharesTimes() {
			c.t.warnf("no column names the object, yet many rows share a time; if they are several objects, say so with --id-column")
		}
		return nil
	}
	c.t.note("id", c.t.header[l.id])
	// A dataframe writes a column of whole numbers as floats once one is missing.
	values := c.values(l.id)
	l.idIsNumber = c.labels[l.id].is("mmsi") || !c.labels[l.id].is("id") && len(values) > 0 &&
		!slices.ContainsFunc(values, func(v string) bool { return !strings.HasSuffix(v, ".0") })
	if c.column[idRole] == "" && c.isWeak(l.id) && c.countsRows(l.id) && !c.sharesTimes() {
		c.t.warnf("%s seems to number the rows, so that each is an object of its own; if the file is one object, give --id-column none", excerpt(c.t.header[l.id]))
	}
	return nil
}

// idCandidates ranks the columns that could name the object. A name such as
// "id" yields to a less likely one whose values repeat while its own do not.
func (c *chooser) idCandidates() []candidate {
	found := c.candidates(idRole, func(i int) bool {
		numbersFeatures := c.labels[i].isInherited && len(c.sample) > 1 && c.ascends(i) && !c.sharesTimes()
		return !numbersFeatures && !slices.Contains(c.l.time, i) && !slices.Contains(c.tagColumns, c.t.header[i])
	})
	// An unknown something_id is likelier than a trip, and less so than a name.
	for i, f := range found {
		found[i].rank *= 2
		if f.rank%topRank == looseRank {
			found[i].rank += 2*(ranks[idRole]["trajectoryid"]-looseRank) + 1
		}
	}
	slices.SortStableFunc(found, func(a, b candidate) int { return cmp.Compare(b.rank, a.rank) })
	for i, f := range found {
		if !c.isWeak(f.column) && i == 0 || c.repeats(f.column) && (i == 0 || c.numbersRows(found[0].column)) {
			return found[i:]
		}
	}
	return found
}

// idMayNumberRows reports whether the ID's column has only counted up so far, and
// so would yield to another if that one's values came to repeat.
func (c *chooser) idMayNumberRows() bool {
	id := c.l.id
	return id != absent && c.column[idRole] == "" && c.isWeak(id) && c.ascends(id) && len(c.idCandidates()) > 1
}

func (c *chooser) isWeak(column int) bool {
	return c.labels[column].rank(idRole) <= ranks[idRole]["id"]
}

func (c *chooser) repeats(column int) bool {
	values := c.values(column)
	slices.Sort(values)
	return len(slices.Compact(slices.Clone(values))) < len(values)
}

// numbersRows reports whether a column that never repeats is the row's ID. In a
// snapshot of a fleet it is the object's, and another column may repeat by
// chance, as a storm's name does.
func (c *chooser) numbersRows(column int) bool {
	return !c.repeats(column) && (!c.sharesTimes() || c.ascends(column) && c.hasSeveralTimes())
}

// countsRows reports whether a column counts up through a fair number of rows.
func (c *chooser) countsRows(column int) bool {
	const fair = 10
	return len(c.sample) >= fair && c.ascends(column)
}

func (c *chooser) ascends(column int) bool {
	previous := -1
	for _, v := range c.values(column) {
		n, err := strconv.Atoi(v)
		if err != nil || previous >= 0 && n != previous+1 {
			return false
		}
		previous = n
	}
	return true
}

// sharesTimes reports whether so many rows repeat a time that they are hardly one object's.
func (c *chooser) sharesTimes() bool {
	distinct, all := c.countTimes()
	return 4*(all-distinct) > all
}

func (c *chooser) hasSeveralTimes() bool {
	distinct, _ := c.countTimes()
	return distinct > 1
}

func (c *chooser) countTimes() (distinct, all int) {
	seen := map[string]bool{}
	for _, row := range c.sample {
		var key []byte
		for _, column := range c.l.time {
			if column < len(row) {
				key = append(key, row[column]...)
			}
		}
		if len(key) > 0 {
			seen[string(key)] = true
			all++
		}
	}
	return len(seen), all
}
