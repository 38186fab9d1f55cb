package request

import (
	"cmp"
	"context"

	"github.com/mmgrid/mmgrid/geo"
)

// Selection gives the selected values of each of IDs at the one of Places with the same
// index, which is the row's Count. A cluster asks it about the meetings that it has joined.
const Selection Kind = "selection"

// A Place is where an object was at some time.
type Place struct {
	Time  geo.Time
	Point geo.Point
}

var selectionKind = Descriptor{
	Command:  Command{Kind: Selection},
	unlisted: true,
	check: func(r *Request) error {
		if len(r.Places) != len(r.IDs) {
			return invalid("a selection has %d objects and %d places", len(r.IDs), len(r.Places))
		}
		return nil
	},
	run:   (*answer).selection,
	order: func(a, b *Row) int { return cmp.Compare(a.Count, b.Count) },
}

func (a *answer) selection() error {
	for i, name := range a.IDs {
		id, known := a.Engine.Lookup(name)
		if !known {
			continue
		}
		// A number is known to every shard, but only its own has a position of it.
		place := a.Places[i]
		_, found, err := first(a.instantOf(place.Time).Of(id))
		if found {
			err = a.emit(Row{ID: name, Time: place.Time, Point: place.Point, Count: int64(i)})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// SelectOfPairs fills in the selected values of the rows of [Request.JoinPieces], by asking for them.
func (r *Request) SelectOfPairs(ctx context.Context, from Answerer, rows []Row) error {
	if r.Select == nil || len(rows) == 0 {
		return nil
	}
	for i := range rows {
		rows[i].Values = make([]geo.Value, 2*len(r.Select))
	}
	sides := r.Sides()
	for side, of := range []*Request{sides[0], sides[len(sides)-1]} {
		ask := &Request{
			Kind: Selection, Collection: of.Collection, At: r.At, From: r.From, To: r.To,
			Interpolate: r.Interpolate, Select: r.Select, Limit: len(rows),
		}
		for i := range rows {
			row := &rows[i]
			ask.IDs = append(ask.IDs, [2]string{row.ID, row.Other}[side])
			ask.Places = append(ask.Places, Place{row.Time, [2]geo.Point{row.Point, row.OtherPoint}[side]})
		}
		err := each(from.Answer(ctx, ask), func(row Row) error {
			copy(rows[row.Count].Values[side*len(r.Select):], row.Values)
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}
