package trackio

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/internal/tags"
)

// Into returns the sink that loads rows into e. Rows that e refuses are rejected.
func Into(e *engine.Engine) Sink {
	l := &loader{e: e}
	return l.load
}

type loader struct {
	e    *engine.Engine
	ids  idCache
	good []int // the batch's rows that have not been rejected
}

func (l *loader) load(b *Batch) error {
	if len(b.Names)+len(b.Tags)+len(b.Texts) == 0 {
		_, err := reject(b, l.e.UpdateBatch(b.Reports), nil)
		return err
	}
	if err := l.resolve(b); err != nil {
		return err
	}
	reports := b.Reports
	if len(l.good) < len(reports) {
		reports = nil
		for _, i := range l.good {
			reports = append(reports, b.Reports[i])
		}
	}
	var err error
	if l.good, err = reject(b, l.e.UpdateBatch(reports), l.good); err != nil {
		return err
	}
	return errors.Join(l.tag(b), l.note(b))
}

// resolve gives the named rows their IDs, and starts the list of good rows.
func (l *loader) resolve(b *Batch) error {
	l.good = l.good[:0]
	l.ids.fill(b)
	var err error
	for i := range b.Reports {
		switch {
		case b.Reports[i].ID != 0 || len(b.Names) == 0 || b.Names[i] == "":
			err = nil
		case i > 0 && b.Names[i] == b.Names[i-1] && err == nil:
			b.Reports[i].ID = b.Reports[i-1].ID
		default:
			if b.Reports[i].ID, err = l.e.ID(b.Names[i]); err == nil {
				l.ids.put(i, b.Reports[i].ID)
			} else if !errors.Is(err, engine.ErrInvalid) {
				return err
			}
		}
		if err == nil && len(b.Tags) > 0 {
			err = tags.Check(b.Tags[i])
		}
		if err != nil {
			b.Reject(i, err)
			continue
		}
		l.good = append(l.good, i)
	}
	return nil
}

// reject hands the rejections in err to b, and takes them out of rows, which
// are the rows that the engine was given; nil is all. It returns any other error.
func reject(b *Batch, err error, rows []int) ([]int, error) {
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

func (l *loader) tag(b *Batch) error {
	if len(b.Tags) == 0 {
		return nil
	}
	previous := absent
	for _, i := range l.good {
		id, words := b.Reports[i].ID, b.Tags[i]
		if len(words) == 0 || previous != absent && id == b.Reports[previous].ID && slices.Equal(words, b.Tags[previous]) {
			continue
		}
		if err := l.e.Tag(id, words...); err != nil {
			return fmt.Errorf("tagging %s (--tag-column): %w", excerpt(b.Name(i)), err)
		}
		previous = i
	}
	return nil
}

// note stores the texts. A row whose text is refused counts as bad, though its report stays.
func (l *loader) note(b *Batch) error {
	if len(b.Texts) == 0 {
		return nil
	}
	l.good = slices.DeleteFunc(l.good, func(i int) bool { return strings.TrimSpace(b.Texts[i]) == "" })
	notes := make([]engine.Note, len(l.good))
	for n, i := range l.good {
		r := &b.Reports[i]
		notes[n] = engine.Note{ID: r.ID, Time: r.Time, Point: r.Point, Text: b.Texts[i]}
	}
	_, err := reject(b, l.e.AddNotes(notes...), l.good)
	return err
}
