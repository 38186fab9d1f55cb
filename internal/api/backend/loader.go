package backend

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/catalog/names"
)

// Into returns the sink that loads rows into e. Rows that e refuses are rejected.
func Into(e *engine.Engine) write.Sink {
	l := &loader{e: e}
	return l.load
}

// absent marks a row that is taken out of a list of rows.
const absent = -1

// A loader resolves names to IDs, and then writes a batch column by column. The engine
// validates the reports, names and notes itself, so the loader does not do that twice.
type loader struct {
	e    *engine.Engine
	ids  idCache
	good []int // the batch's rows that have not been rejected
}

func (l *loader) load(b *write.Batch) error {
	if b.HasOnlyReports() {
		_, err := reject(b, l.e.UpdateBatch(b.Reports), nil)
		return err
	}
	l.good = l.good[:0]
	for i := range b.Reports {
		if err := checkColumns(b, i); err != nil {
			b.Reject(i, err)
			continue
		}
		l.good = append(l.good, i)
	}
	l.ids.fill(b)
	var err error
	if l.good, err = l.update(b, l.good, mostAttempts); err != nil {
		return err
	}
	return errors.Join(l.tag(b), l.expire(b), l.note(b))
}

// mostAttempts bounds how often a row is given an ID. An engine may free a name before
// it gets the row: when the object is erased, or at its memory limit.
const mostAttempts = 4

// update gives some of b's rows to the engine, and returns those that it took. It
// reuses the slice.
func (l *loader) update(b *write.Batch, rows []int, attempts int) ([]int, error) {
	rows, err := l.resolve(b, rows)
	if err == nil {
		err = l.holdExpiry(b, rows)
	}
	if err != nil {
		return nil, err
	}
	given := write.Batch{Reports: b.Reports, Values: b.Values}
	if all := given; len(rows) < len(b.Reports) {
		given = write.Batch{}
		for _, i := range rows {
			given.AppendRow(&all, i)
		}
	}
	err = l.e.UpdateBatchWith(given.Reports, given.Values...)
	stale := takeStale(b, err, rows)
	if rows, err = reject(b, err, rows); err != nil || len(stale) == 0 {
		return rows, err
	}
	if attempts == 1 {
		return nil, fmt.Errorf("%w: there is no room for the names of %d rows; raise it", engine.ErrMemoryLimit, len(stale))
	}
	stale, err = l.update(b, stale, attempts-1)
	rows = append(rows, stale...)
	slices.Sort(rows)
	return rows, err
}

// takeStale takes out of err and rows those that were refused for a freed name, clears
// their IDs and returns them.
func takeStale(b *write.Batch, err error, rows []int) (stale []int) {
	refused, ok := errors.AsType[*engine.BatchError](err)
	if !ok || len(b.Names) == 0 {
		return nil
	}
	refused.Rejected = slices.DeleteFunc(refused.Rejected, func(r engine.Rejection) bool {
		i := rows[r.Index]
		if b.Names[i] == "" || !errors.Is(r.Err, names.ErrFreed) {
			return false
		}
		stale, b.Reports[i].ID, rows[r.Index] = append(stale, i), 0, absent
		return true
	})
	return stale
}

// resolve gives IDs to those of the rows that are named and have none, and returns the
// rows less those whose names are bad. It reuses the slice.
func (l *loader) resolve(b *write.Batch, rows []int) ([]int, error) {
	good := rows[:0]
	for _, i := range rows {
		switch id := &b.Reports[i].ID; {
		case *id != 0 || !b.IsNamed(i):
		case len(good) > 0 && b.Names[i] == b.Names[good[len(good)-1]]:
			*id = b.Reports[good[len(good)-1]].ID
		default:
			var err error
			if *id, err = l.e.ID(b.Names[i]); errors.Is(err, engine.ErrInvalid) {
				b.Reject(i, err)
				continue
			} else if err != nil {
				return nil, err
			}
			l.ids.put(i, *id)
		}
		good = append(good, i)
	}
	return good, nil
}

// reject hands the rejections in err to b, and takes them out of rows, which
// are the rows that the engine was given; nil is all. It returns any other error.
func reject(b *write.Batch, err error, rows []int) ([]int, error) {
	refused, ok := errors.AsType[*engine.BatchError](err)
	if !ok {
		return rows, err
	}
	for _, r := range refused.Rejected {
		i := r.Index
		if rows != nil {
			i, rows[i] = rows[i], absent
		}
		b.Reject(i, r.Err)
	}
	return slices.DeleteFunc(rows, func(i int) bool { return i == absent }), nil
}

func (l *loader) tag(b *write.Batch) error {
	if len(b.Tags) == 0 {
		return nil
	}
	previous := absent
	for _, i := range l.good {
		id, words := b.Reports[i].ID, b.Tags[i]
		if len(words) == 0 || previous != absent && id == b.Reports[previous].ID && slices.Equal(words, b.Tags[previous]) {
			continue
		}
		// If its name is gone, the object was erased after its report, and so are these tags.
		if err := l.e.Tag(id, words...); err != nil && !errors.Is(err, names.ErrFreed) {
			return fmt.Errorf("tagging %.60q (--tag-column): %w", b.Name(i), err)
		}
		previous = i
	}
	return nil
}

// holdExpiry puts off each expiry that a row is about to renew and that is nearly due.
// Coming between the report and the renewal, it would take away an object that has just
// reported. The renewal itself cannot go first, as the report may yet be refused.
func (l *loader) holdExpiry(b *write.Batch, rows []int) error {
	const hold = 2 * time.Second
	if len(b.TTLs) == 0 {
		return nil
	}
	for _, i := range rows {
		id := b.Reports[i].ID
		// A bad ID is for the update to refuse.
		if left, expires, _ := l.e.TTL(id); expires && left < hold && b.TTLs[i] > 0 {
			if err := l.e.Expire(id, hold); err != nil {
				return err
			}
		}
	}
	return nil
}

// expire gives the objects of the good rows their expiry.
func (l *loader) expire(b *write.Batch) error {
	if len(b.TTLs) == 0 {
		return nil
	}
	for _, i := range l.good {
		if b.TTLs[i] == 0 {
			continue
		}
		if err := l.e.Expire(b.Reports[i].ID, b.TTLs[i]); err != nil && !errors.Is(err, names.ErrFreed) {
			return err
		}
	}
	return nil
}

// note stores the texts. A row whose text is refused counts as bad, though its report stays.
func (l *loader) note(b *write.Batch) error {
	if len(b.Texts) == 0 {
		return nil
	}
	l.good = slices.DeleteFunc(l.good, func(i int) bool { return !hasNote(b, i) })
	notes := make([]engine.Note, len(l.good))
	for n, i := range l.good {
		r := &b.Reports[i]
		notes[n] = engine.Note{ID: r.ID, Time: r.Time, Point: r.Point, Text: b.Texts[i]}
	}
	_, err := reject(b, l.e.AddNotes(notes...), l.good)
	return err
}
