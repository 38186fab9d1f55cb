package engine

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"iter"
	"slices"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/feature/text"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/shape"
	"github.com/mmgrid/mmgrid/internal/storage/record"
)

// The limits on notes and searches.
const (
	MaxTextLength  = text.MaxLength // bytes
	MaxSearchWords = text.MaxWords  // different ones
)

// A Note is a text about an object at a time and place. Equal notes count as one.
type Note struct {
	ID    geo.ID
	Time  geo.Time
	Point geo.Point
	Text  string
}

// AddNotes stores notes, which searches find once it has returned. A note does not
// move its object, which need not have reported. It lasts until [Engine.Forget] or
// retention erases it.
//
// A note is refused as a report would be, or if its text is blank, too long or not
// UTF-8. AddNotes stores the good ones and returns a [*BatchError] that lists the others.
func (e *Engine) AddNotes(notes ...Note) error {
	now, err := e.beginWrite()
	if err != nil {
		for i := range notes {
			e.releaseRefused(notes[i].ID)
		}
		return err
	}
	if e.isCounted {
		defer e.recountIfChanged()
	}
	defer e.notes.Commit()
	byShard := map[*shard][]int{}
	for i := range notes {
		s := e.shardOf(notes[i].ID)
		byShard[s] = append(byShard[s], i)
	}
	var rejected []Rejection
	for s, indexes := range byShard {
		for run := range slices.Chunk(indexes, recordItems) {
			if rejected, err = s.addNotes(rejected, notes, run, now); err != nil {
				return err
			}
		}
	}
	if rejected == nil {
		return nil
	}
	slices.SortFunc(rejected, func(a, b Rejection) int { return cmp.Compare(a.Index, b.Index) })
	return &BatchError{rejected}
}

// addNotes stages the good notes of a run, and appends the others to rejected.
func (s *shard) addNotes(rejected []Rejection, notes []Note, run []int, now clockReading) ([]Rejection, error) {
	if err := s.lock(); err != nil {
		return nil, err
	}
	defer s.mu.Unlock()
	good, before := make([]text.Note, 0, len(run)), len(rejected)
	for _, i := range run {
		var row fixed.Row
		n := &notes[i]
		if err := cmp.Or(s.engine.admit(&row, &geo.Report{ID: n.ID, Time: n.Time, Point: n.Point}, now), invalid(text.Check(n.Text))); err != nil {
			rejected = append(rejected, Rejection{i, err})
		} else {
			good = append(good, text.Note{ID: n.ID, Time: n.Time, Pos: row.Pos, Arrival: now.arrival, Text: n.Text})
		}
	}
	if len(good) > 0 && s.engine.options.Dir != "" {
		var payload []byte
		for i := range good {
			payload = good[i].Append(payload)
		}
		s.engine.journal.Append(s.index, record.Notes, payload)
	}
	s.engine.notes.Stage(good)
	s.releaseRejected(rejected[before:], func(i int) geo.ID { return notes[i].ID })
	return rejected, nil
}

// snapshotNotes returns what writes the present notes to a checkpoint.
func (e *Engine) snapshotNotes() record.Source {
	const recordSize = 4 << 20 // large, so that replaying seldom indexes a note twice
	notes := e.notes.Cursor()
	var payload []byte
	return func(emit record.Emit) bool {
		more := true
		for i := 0; i < recordItems && more; i++ {
			var n text.Note
			if n, more = notes.Next(); more {
				payload = n.Append(payload)
			}
		}
		if len(payload) >= recordSize || len(payload) > 0 && !more {
			emit(record.Notes, payload)
			payload = payload[:0]
		}
		return more
	}
}

func (e *Engine) replayNotes(payload []byte) error {
	notes, err := text.Decode(e.space, payload)
	e.notes.Stage(notes)
	e.notes.Commit()
	return err
}

// retainNotes erases the notes that arrived before a time, and releases the names
// that only they held. Since that may be done twice, it is logged afterwards.
func (e *Engine) retainNotes(before geo.Time) error {
	for i, id := range e.notes.Retain(before) {
		s := e.shardOf(id)
		if err := s.lock(); err != nil {
			return err
		}
		if i == 0 {
			s.engine.journal.AppendOrdered(record.OldNotes, binary.AppendVarint(nil, int64(before)))
		}
		s.releaseIfUnused(id)
		s.mu.Unlock()
	}
	return nil
}

func (e *Engine) replayOldNotes(payload []byte) error {
	r := record.NewReader(payload)
	before := geo.Time(r.Varint())
	if err := r.Close(); err != nil {
		return err
	}
	return e.retainNotes(before)
}

// A Search says which words a note must have.
type Search struct {
	// Words is split as the text of a note is, and matched whatever the case. In
	// scripts without spaces, a word matches any part of a run. Without words,
	// every note matches.
	Words string
	// All asks for every word. Otherwise one is enough.
	All bool
}

// Notes yields the notes that match the search, by time, then ID, then text. On
// During those are the notes of the interval, on At those up to its time, and on Now
// all. Regions and MaxAge go by a note's own place and time, and so does Where on During.
// An error comes last.
func (v View) Notes(search Search) iter.Seq2[Note, error] {
	return stream(v, func(q *execution, yield func(Note) bool) error {
		test := noteTest{View: &v, q: q}
		wanted, err := test.search(search)
		if err != nil {
			return err
		}
		return cmp.Or(q.engine.notes.Find(wanted, q.engine.order, func(n *text.Note) bool { return yield(q.engine.note(n)) }), test.err)
	})
}

// A Ranking says how a note's score falls with its distance from Point and its time
// from Time: to a half at HalfDistance or HalfAge, and to a third at twice that.
// Where one of those is 0, that measure does not count.
type Ranking struct {
	Point        geo.Point
	HalfDistance float64
	Time         geo.Time
	HalfAge      time.Duration
}

// A Match is a note and its score, from 0 to 1.
type Match struct {
	Note
	Score float64
}

// BestNotes appends the k best of the view's [View.Notes], best first, ties in their
// order. A score is the product of the ranking's two factors and the text's: the
// words matched, over the root of the search's words times the note's. After an
// error it returns dst as it was.
func (v View) BestNotes(dst []Match, search Search, ranking Ranking, k int) ([]Match, error) {
	q, err := v.begin()
	if err != nil {
		return dst, err
	}
	test := noteTest{View: &v, q: q}
	wanted, err := test.search(search)
	err = cmp.Or(err, invalid(shape.CheckPoint(q.engine.space, ranking.Point)),
		checkAmount("HalfDistance", ranking.HalfDistance), checkDuration("HalfAge", ranking.HalfAge))
	if err == nil && k < 0 {
		err = invalid(fmt.Errorf("k is %d; it must not be negative", k))
	}
	if err != nil || k == 0 {
		return dst, v.end(q, err)
	}
	matches, err := q.engine.notes.Best(wanted, text.Ranking{
		From: q.engine.space.Ruler(ranking.Point), HalfDistance: ranking.HalfDistance,
		Time: ranking.Time, HalfAge: float64(ranking.HalfAge) / float64(time.Millisecond),
	}, k, q.engine.order)
	if test.err != nil {
		return dst, v.end(q, test.err)
	}
	for i := range matches {
		dst = append(dst, Match{q.engine.note(&matches[i].Note), matches[i].Score})
	}
	return dst, v.end(q, err)
}

// search returns a search of the view in the index's terms.
func (n *noteTest) search(search Search) (*text.Query, error) {
	v, q := n.View, n.q
	words, err := text.Parse(search.Words)
	wanted := &text.Query{Words: words, All: search.All, From: q.since, To: q.to, Filter: q.filter}
	if q.filter.Where != nil {
		wanted.Where = n.holds
	}
	switch v.source.(type) {
	case present:
		wanted.To = geo.MaxTime
	case during, interpolatedDuring:
		wanted.From = q.from
	case instant, interpolatedAt:
	default:
		err = errors.New("notes are not predicted; start from Engine.Now, At or During")
	}
	return wanted, invalid(err)
}

func (e *Engine) note(n *text.Note) Note { return Note{n.ID, n.Time, e.space.Point(n.Pos), n.Text} }
