package trackio

import (
	"bytes"
	"cmp"
	"io"
	"slices"
	"strconv"

	"github.com/mmgrid/mmgrid/internal/trackio/delimited"
	"github.com/mmgrid/mmgrid/internal/trackio/scalar"
	"github.com/mmgrid/mmgrid/internal/trackio/stamp"
	"github.com/mmgrid/mmgrid/internal/trackio/vocab"
)

// reviewID looks for the objects by their motion, where no name tells them: taken as one,
// several objects jump to and fro, and the right column makes smooth tracks of that.
// It calls again for a reader of all the rows.
func (c *chooser) reviewID(w *worker, again func() io.Reader) error {
	l := c.l
	if c.given.Name != "" || c.given.Column[vocab.ID] != "" || l.id != absent && !c.isWeak(l.id) {
		return nil
	}
	candidates := c.unused(c.couldName)
	if l.id != absent && !c.numbersRows(l.id) && (c.distinct(l.id) > 1 || c.labels[l.id].Is("id")) {
		c.reviewGroups(w, candidates)
		return nil
	}
	if l.id != absent && len(candidates) == 0 && (len(c.sample) < fairTrack || c.sharesTimes()) {
		return nil
	}
	t := c.try(w, c.sample)
	found := t.explain(absent, candidates)
	isOneTrack := l.id != absent && !c.repeats(l.id) && t.isOneTrack()
	// A file that is sorted by object may start with one long track, and one of a large fleet with each ID once.
	mayFind := found == absent && len(candidates) > 0 && (l.id == absent || isOneTrack) && !slices.ContainsFunc(candidates, c.isPartition)
	if len(c.sample) >= sampleRows && (mayFind || l.id != absent && (found != absent || isOneTrack)) {
		wide, idRecurs, err := c.wideSample(again(), w)
		if err != nil || idRecurs {
			return err
		}
		if mayFind {
			found = c.try(w, wide).explain(absent, candidates)
		}
	}
	switch {
	case found != absent:
		c.takeID(found, "they move smoothly by it")
	case l.id == absent:
		return c.checkOneObject(t, candidates)
	case isOneTrack:
		name := scalar.Excerpt(c.t.header[l.id])
		if c.Live { // its first rows may have been delivered
			c.t.warnf("%s differs in every row, yet the rows make one track; if they are one object, give --name", name)
			break
		}
		l.id = absent
		c.t.warnf("%s differs in every row, and the rows make one track, so they are one object; if not, give --id-column", name)
	}
	return nil
}

func (c *chooser) takeID(column int, reason string) {
	c.l.id = column
	c.t.warnf("%s is taken to name the objects, since %s; if that is wrong, give --id-column", scalar.Excerpt(c.t.header[column]), reason)
}

// reviewGroups checks that a column such as fleet_id names objects, and not groups of them.
func (c *chooser) reviewGroups(w *worker, candidates []int) {
	const leastRows = 8 // in fewer, a column may explain by chance
	id := c.l.id
	if len(c.sample) < leastRows || len(candidates) == 0 && c.labels[id].Is("id") || !c.repeats(id) {
		return
	}
	t := c.try(w, c.sample)
	if !t.motion(id).isErratic() {
		return
	}
	if found := t.explain(id, candidates); found != absent {
		c.takeID(found, "they jump about by "+scalar.Excerpt(c.t.header[id]))
	} else if !c.labels[id].Is("id") && c.MaxSpeed == 0 {
		c.t.warnf("the objects that %s names jump about; if another column names them, give --id-column", scalar.Excerpt(c.t.header[id]))
	}
}

func (c *chooser) isPartition(column int) bool { return column >= c.t.width }

// couldName reports whether a column has names or whole numbers, and may be about the object.
func (c *chooser) couldName(column int) bool {
	const longest = 100
	label := c.labels[column]
	if label.IsAboutOther() && !label.Has("station", "sensor", "receiver") || label.IsMeasure() || 10*len(c.values(column)) < 9*len(c.sample) ||
		slices.ContainsFunc(c.given.Others, func(name string) bool { return c.named(name) == column }) && c.l.id != absent {
		return false
	}
	return c.all(column, func(v []byte) bool {
		_, isNumber := anyNumber(v)
		return len(v) <= longest && (isWhole(v) || !isNumber && stamp.ShapeOf(v) == stamp.Other && !isAmong([]string{"true", "false"}, v))
	})
}

// checkOneObject stops a reading in which the one object jumps about. A snapshot, which has
// a row for each object, may have one column that can name them.
func (c *chooser) checkOneObject(t *trial, candidates []int) error {
	const longestName = 20 // a VIN, but not a message's UUID
	m := t.motion(absent)
	isSnapshot := t.isOneInstant() && m.jumps > 0 && 2*m.jumps >= m.steps
	if !m.isErratic() && (m.jumps == 0 || 2*m.jumps < m.steps) {
		return nil
	}
	unique := slices.DeleteFunc(slices.Clone(candidates), c.repeats)
	if texts := slices.DeleteFunc(slices.Clone(unique), func(i int) bool { return c.all(i, isWhole) }); len(texts) > 0 || !isSnapshot {
		unique = texts
	}
	if len(unique) == 1 && (isSnapshot || c.all(unique[0], func(v []byte) bool { return len(v) <= longestName })) {
		c.takeID(unique[0], "the rows cannot be one's")
		return nil
	}
	if c.MaxSpeed > 0 || c.Space.IsPlane() {
		return nil
	}
	if c.t.schema.IsOneObject || !isSnapshot && !m.isErratic() { // it may be a satellite
		c.t.warnf("no column is known to name the objects, and as one object the rows move at over %d m/s; if they are several, give --id-column", fastest)
		return nil
	}
	return c.errorf("no column is known to name the objects, and as one object the rows jump about in %d of %d steps; "+
		"name the column with --id-column, or give --id-column none or --max-speed if it is one (the columns are %s)", m.jumps, m.steps, scalar.List(c.t.header))
}

// wideSample returns rows from all over the first part of the table. It stops if an ID that
// seemed to number the rows comes again.
func (c *chooser) wideSample(rows io.Reader, w *worker) (sample [][]string, idRecurs bool, err error) {
	const mostRows, reach = 4000, 64 << 20
	type drawn struct {
		lot   uint32
		size  int
		cells []string
	}
	t, isMet := c.t, map[string]bool{}
	if id := c.l.id; id != absent && !c.repeats(id) {
		for _, v := range c.values(id) {
			isMet[v] = false
		}
	}
	var kept []drawn
	var lot uint32
	size, threshold := 0, ^uint32(0)
	err = t.scan(paused(io.LimitReader(rows, reach)), w, func(row *delimited.Scanner) bool {
		if wasMet, isEarly := isMet[string(row.Cell(c.l.id))]; isEarly {
			idRecurs, isMet[string(row.Cell(c.l.id))] = wasMet, true
		}
		// The golden ratio spreads the lots evenly over any cycle of objects.
		if lot += 0x9e3779b9; lot <= threshold {
			cells, bytes := t.cellsOf(row)
			kept, size = append(kept, drawn{lot, bytes, cells}), size+bytes
		}
		if len(kept) > mostRows || size > sampleBytes {
			threshold /= 2
			kept = slices.DeleteFunc(kept, func(d drawn) bool {
				if d.lot > threshold {
					size -= d.size
				}
				return d.lot > threshold
			})
		}
		return !idRecurs
	})
	for _, d := range kept {
		sample = append(sample, d.cells)
	}
	return sample, idRecurs, err
}

// keyColumn returns the column that only the file's layout makes an ID: a key of JSON or a folder's name.
func (c *chooser) keyColumn() int {
	const longestName = 17 // a VIN, but not the keys that a database makes for its rows
	if group := slices.Index(c.t.header, vocab.GroupKey); group >= 0 && (c.distinct(group) > 1 || c.hasValues(group) && c.t.schema.HasSeveralKeys) {
		return group
	}
	if own := slices.Index(c.t.header, vocab.RecordKey); own >= 0 && !slices.Contains(c.l.time, own) && c.couldName(own) {
		isIndex := c.all(own, isWhole) && c.isWithin(own, 0, float64(len(c.sample)+1)) || c.all(own, stamp.IsLikelyEpoch)
		if !isIndex && (c.repeats(own) || c.all(own, func(v []byte) bool { return len(v) <= longestName })) {
			return own
		}
	}
	return c.firstUnused(func(i int) bool { return c.isPartition(i) && !isCalendarPartition(c.t.header[i]) && c.couldName(i) })
}

// settleID names the one object of a file that has no column for it, and describes the choice.
func (c *chooser) settleID() Fact {
	l := c.l
	isGiven := cmp.Or(c.given.Name, c.given.Column[vocab.ID]) != ""
	if l.id == absent {
		if l.object = c.given.Name; l.object == "" {
			l.object = c.objectName(c.t.Summary)
		}
		if !isGiven && c.sharesTimes() {
			c.t.warnf("no column names the object, yet many rows share a time; if they are several objects, say so with --id-column")
		}
		return Fact{"id", "none; one object, " + strconv.Quote(l.object)}
	}
	// A dataframe writes a column of whole numbers as floats once one is missing.
	l.idIsNumber = c.labels[l.id].Is("mmsi") || !c.labels[l.id].Is("id") && c.hasValues(l.id) &&
		!c.any(l.id, func(v []byte) bool { return !bytes.HasSuffix(v, []byte(".0")) })
	if !isGiven && c.isWeak(l.id) && c.countsRows(l.id) && !c.sharesTimes() {
		c.t.warnf("%s seems to number the rows, so that each is an object of its own; if the file is one object, give --id-column none", scalar.Excerpt(c.t.header[l.id]))
	}
	return Fact{"id", c.t.header[l.id]}
}
