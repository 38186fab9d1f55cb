package request

import (
	"strings"

	"github.com/mmgrid/mmgrid/engine"
)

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
