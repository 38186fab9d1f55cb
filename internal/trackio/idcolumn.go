package trackio

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/mmgrid/mmgrid/internal/trackio/vocab"
)

// chooseID finds the column whose name says that it names the object. See also reviewID.
func (c *chooser) chooseID() (err error) {
	l := c.l
	c.idFact = len(c.t.How)
	switch {
	case c.given.Name != "":
	case c.given.Column[vocab.ID] != "":
		l.id, err = c.choose(vocab.ID, "", "id-column", nil)
	case c.t.schema.IsOneObject:
		l.id = c.keyColumn()
	default:
		l.id, err = c.best(c.idCandidates(), "the object's ID", "id-column")
		if err == nil && (l.id == absent || c.isWeak(l.id) && c.numbersRows(l.id)) {
			if key := c.keyColumn(); key != absent && (l.id == absent || c.repeats(key) && c.ascends(l.id) && !c.isPartition(key)) {
				l.id = key
			}
		}
	}
	return err
}

// idCandidates ranks the columns that could name the object. A name such as
// "id" yields to a less likely one whose values repeat while its own do not.
func (c *chooser) idCandidates() []candidate {
	found := c.candidates(vocab.ID, func(i int) bool {
		numbersFeatures := c.labels[i].IsInherited && len(c.sample) > 1 && c.ascends(i) && !c.sharesTimes()
		isWritten := slices.ContainsFunc(c.sample, func(row []string) bool { return i < len(row) && row[i] != "" })
		return !numbersFeatures && isWritten && !slices.Contains(c.l.time, i) && !slices.Contains(c.tagColumns, c.t.header[i])
	})
	// An unknown something_id is likelier than a trip, and less so than a name.
	for i, f := range found {
		found[i].rank *= 2
		if f.rank%vocab.TopRank == vocab.LooseRank {
			found[i].rank += 2*(vocab.Rank(vocab.ID, "trajectoryid")-vocab.LooseRank) + 1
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
	return id != absent && c.given.Column[vocab.ID] == "" && c.isWeak(id) && c.ascends(id) && len(c.idCandidates()) > 1
}

func (c *chooser) isWeak(column int) bool {
	return c.labels[column].Rank(vocab.ID) <= vocab.Rank(vocab.ID, "id")
}

func (c *chooser) repeats(column int) bool {
	return c.distinct(column) < len(c.values(column))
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
	if column := c.l.time[0]; len(c.l.time) == 1 {
		return c.distinct(column), len(c.values(column))
	}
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
