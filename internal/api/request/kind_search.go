package request

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mmgrid/mmgrid/engine"
)

// Search is full-text search of notes, ranked if K is set.
const Search Kind = "search"

var searchKind = Descriptor{
	Command: Command{
		Kind:    Search,
		Summary: "Find notes by their words",
		Details: "Every note that has the words, by time; or with k the best few, ranked by text, recency and distance from a point.",
		Params: slices.Concat([]Param{
			wordsParam, anyParam,
			kParam.saying("rank the notes and give the best N"),
			pointParam.saying("rank notes near this point higher"),
			halfDistanceParam, halfAgeParam,
		}, where, interval, output),
		Examples: `  mmgrid search ships.csv --text-column remark --words "engine failure"
  mmgrid search ships.csv --text-column remark --words "fog ice" --any --point -74.02,40.69 -k 3`,
	},
	history:    true,
	ReadsNotes: true,
	defaults: func(r *Request) {
		if r.Point != nil && r.K == 0 {
			r.K = defaultRanked
		}
	},
	run: (*answer).search,
	columns: func(r *Request) []Column {
		if r.K > 0 {
			return []Column{idColumn, scoreColumn, timeColumn, lonColumn, latColumn, textColumn}
		}
		return []Column{idColumn, timeColumn, lonColumn, latColumn, textColumn}
	},
	order: func(a, b *Row) int {
		return cmp.Or(cmp.Compare(b.Score, a.Score), cmp.Compare(a.Time, b.Time), CompareNames(a.ID, b.ID))
	},
	Geometry: PointGeometry,
	Caption: func(_ *Request, s Subject) Caption {
		return Caption{s.Rows("note") + " on " + s.Objects, "note"}
	},
}

var (
	wordsParam = Param{
		Name: "words", Type: List, Value: "TEXT", Example: "harsh braking",
		Help: "the words to look for, in any letter case",
		set:  func(p *parser, s string) error { p.Words = append(p.Words, s); return nil },
	}
	anyParam = switchParam("any", "notes with any of the words, not all of them",
		func(r *Request) *bool { return &r.Any })
	halfDistanceParam = Param{
		Name: "half-distance", Value: "DISTANCE", Example: "500m", Default: "1km",
		Help: "in ranking, how far from the point a note scores half; 0 ignores distance",
		set:  func(p *parser, s string) (err error) { p.HalfDistance, err = ParseDistance(s); return err },
	}
	halfAgeParam = Param{
		Name: "half-age", Value: "DURATION", Example: "1h", Default: "1d",
		Help: "in ranking, at what age a note scores half; 0 ignores age",
		set:  func(p *parser, s string) (err error) { p.HalfAge, err = ParseDuration(s); return err },
	}

	textColumn  = Column{"text", TextCell, "the note", func(r *Row) Cell { return Cell{Text: r.Text} }}
	scoreColumn = Column{"score", ScoreCell, "the note's rank; greater is better", func(r *Row) Cell { return Cell{Number: r.Score} }}
)

// defaultRanked is how many notes are given when only a point asks for ranking.
const defaultRanked = 10

func (a *answer) search() error {
	search := engine.Search{Words: strings.Join(a.Words, " "), All: !a.Any}
	if a.K == 0 {
		return emitSorted(a, a.view.Notes(search), func(note engine.Note) (Row, error) { return a.noteRow(note, 0), nil })
	}
	ranking := engine.Ranking{Time: a.Now, HalfAge: a.HalfAge}
	if a.To != nil {
		ranking.Time = *a.To
	}
	if a.Point != nil {
		ranking.Point, ranking.HalfDistance = *a.Point, a.HalfDistance
	}
	matches, err := a.view.BestNotes(nil, search, ranking, a.K)
	if err != nil {
		return err
	}
	for _, match := range matches {
		if err := a.emit(a.noteRow(match.Note, match.Score)); err != nil {
			return err
		}
	}
	return nil
}

func (a *answer) noteRow(note engine.Note, score float64) Row {
	return Row{ID: a.Engine.Name(note.ID), Time: note.Time, Point: note.Point, Text: note.Text, Score: score}
}
