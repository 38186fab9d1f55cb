package cluster

// Meetings across shards are joined at the coordinator too, but of pieces, not of reports.
// A step may start and end outside the interval or the region, and a removal may break it,
// so only its own shard knows it. Each shard sends the pieces of steps that match.

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/request"
	"github.com/mmgrid/mmgrid/internal/catalog/names"
	"github.com/mmgrid/mmgrid/internal/model/step"
	"github.com/mmgrid/mmgrid/internal/private"
)

// A way is consecutive pieces of one object, as [step.Piece.Append] writes them.
type way struct {
	Name   string
	Side   int // of the join
	Pieces []byte
}

func (n *Node) meetings(ctx context.Context, r *request.Request, yield func(request.Row, error) bool) error {
	answers, err := n.scatter(ctx, piecesMethod, r, &quota{most: mostPaired, exceeded: fmt.Errorf(
		"%w: a cluster pairs at most %d steps at once; ask about a smaller region or a shorter time", request.ErrTooLarge, mostPaired)})
	if err != nil {
		return err
	}
	objects, pieces, err := n.readWays(slices.Concat(answers...), len(r.Sides()))
	if err != nil {
		return err
	}
	rows, err := r.JoinPieces(ctx, n.space, n.config.MaxRows, objects, pieces)
	if err == nil {
		err = r.SelectOfPairs(ctx, n, rows)
	}
	if err == nil {
		request.Replay(rows)(yield)
	}
	return err
}

// readWays returns the objects' names in order, and each side's pieces with an index of those as ID.
func (n *Node) readWays(parts []part, sides int) (objects []string, pieces [][]step.Piece, err error) {
	pieces = make([][]step.Piece, sides)
	var ways []way
	for _, p := range parts {
		ways = append(ways, p.Ways...)
	}
	slices.SortStableFunc(ways, func(a, b way) int { return request.CompareNames(a.Name, b.Name) })
	for i, w := range ways {
		if i == 0 || w.Name != ways[i-1].Name {
			objects = append(objects, w.Name)
		}
		for data := range slices.Chunk(w.Pieces, step.PieceBytes) {
			piece, err := step.ReadPiece(n.space, geo.ID(len(objects)-1), data)
			if err != nil {
				return nil, nil, errors.Join(errors.New("a shard's answer cannot be read"), err)
			}
			pieces[w.Side] = append(pieces[w.Side], piece)
		}
	}
	return objects, pieces, nil
}

// sendPieces sends the matching pieces of the shard's objects, for each side of the join.
func (n *Node) sendPieces(ctx context.Context, r *request.Request, send func(part) error) error {
	for i, side := range r.Sides() {
		local, err := n.local.Local.In(side.Collection)
		if err != nil {
			return err
		}
		view, err := local.View(ctx, side)
		if err == nil {
			err = sendWays(local.Engine, view, i, send)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func sendWays(e *engine.Engine, view engine.View, side int, send func(part) error) error {
	var p part
	var last geo.ID
	for pieces, err := range private.Pieces(view) {
		for i := 0; err == nil && i < len(pieces); i++ {
			if id := pieces[i].ID; p.Size == 0 || id != last {
				name := e.Name(id)
				if names.IsLost(name, e.Lookup) {
					continue
				}
				p.Ways, last = append(p.Ways, way{Name: name, Side: side}), id
			}
			w := &p.Ways[len(p.Ways)-1]
			if w.Pieces, p.Size = pieces[i].Append(w.Pieces), p.Size+1; p.Size == partSize {
				err, p = send(p), part{}
			}
		}
		if err != nil {
			return err
		}
	}
	return send(p)
}
