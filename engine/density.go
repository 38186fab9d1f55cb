package engine

import (
	"cmp"
	"errors"
	"iter"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/feature/density"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/shape"
	"github.com/mmgrid/mmgrid/internal/model/step"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
	"github.com/mmgrid/mmgrid/internal/sys/parallel"
)

// MaxCells is the most cells of an answer of [View.Density].
const MaxCells = density.MaxCells

// A Grid gives the side of square cells, in exactly one of its fields. The side is
// rounded as positions are, and the cells' edges are its multiples.
type Grid struct {
	// Degrees is the side in longitude and in latitude. It is only for the Earth.
	Degrees float64
	// Distance is the side in metres, or in the plane's unit. On Earth, the cells within
	// one degree of latitude have the width in longitude that is right at its middle.
	Distance float64
}

func (g Grid) in(space *fixed.Space) (*density.Grid, error) {
	switch {
	case (g.Degrees == 0) == (g.Distance == 0):
		return nil, errors.New("a grid needs exactly one of Degrees and Distance")
	case g.Degrees == 0:
		return density.NewGroundGrid(space, g.Distance)
	case !space.IsEarth():
		return nil, errors.New("a plane has no degrees; give the cells' side as a distance")
	}
	return density.NewGrid(space, g.Degrees)
}

// A Cell is a cell of a [Grid] and what was in it.
type Cell struct {
	// Box holds its west and south edge, but not the others. At the rim of the space
	// it may reach outside.
	Box geo.Box
	// Objects counts each object once.
	Objects, Reports int
}

// Density yields the cells that hold a matching position, by south edge and then west.
// It counts what [View.Reports] yields, except that on an interpolated During an object
// counts in each cell that its way passes, so a cell may have objects and no report.
//
// On During it uses all workers. Its memory grows with the cells, not with the
// reports. An error comes last.
func (v View) Density(g Grid) iter.Seq2[Cell, error] {
	return stream(v, func(q *execution, yield func(Cell) bool) error {
		grid, err := g.in(q.engine.space)
		if err != nil {
			return invalid(err)
		}
		total := density.NewTotal(grid, q.engine.options.Workers, q.Err)
		defer total.Close()
		switch s := v.source.(type) {
		case during:
			err = q.countTracks(total)
		case interpolatedDuring:
			err = q.countWays(s, total)
		default:
			err = q.countReports(s, total)
		}
		if err == nil {
			err = yieldCells(grid, total, yield)
		}
		if errors.Is(err, density.ErrTooManyCells) {
			return invalid(err)
		}
		return err
	})
}

func yieldCells(grid *density.Grid, total *density.Total, yield func(Cell) bool) error {
	counts, err := total.Finish()
	if err == nil {
		counts(func(c density.Count) bool { return yield(Cell{grid.Box(c.Key), int(c.Objects), int(c.Reports)}) })
	}
	return err
}

// countTracks counts the matching reports of the query's interval, on all workers.
func (q *execution) countTracks(total *density.Total) error {
	tracks, err := q.engine.history.Tracks(q.from, q.to, &q.filter)
	if err != nil {
		return err
	}
	tracks.Coarsen(density.RowsPerPart)
	markers := make([]*density.Marker, q.engine.options.Workers)
	return parallel.Each(len(markers), tracks.Parts(), func(worker, part int) error {
		counter, poll := total.Counter(worker), query.Poller{Check: total.Err}
		whole := func(rows []fixed.Row) bool { return q.countTrack(counter, rows, &poll) }
		if q.filter.Area != nil || q.filter.Where != nil {
			err := tracks.Read(part, whole)
			return cmp.Or(err, poll.Err)
		}
		if markers[worker] == nil {
			markers[worker] = &density.Marker{Counter: counter}
		}
		marker := markers[worker]
		marker.Clear()
		err := tracks.ScanPruned(part, marker, func(chunks []track.Chunk) bool {
			marker.AddMarked(chunks)
			return poll.Spend(len(chunks))
		}, whole)
		return cmp.Or(err, poll.Err)
	})
}

// countTrack counts the matching reports of a track, which it overwrites, and reports whether to go on.
func (q *execution) countTrack(counter *density.Counter, track []fixed.Row, poll *query.Poller) bool {
	poll.Err = cmp.Or(poll.Err, q.maskFailing(track))
	for rows := range slices.Chunk(track, query.PollEvery) {
		if !poll.Spend(len(rows)) {
			return false
		}
		for i := 0; q.filter.Area != nil && i < len(rows); i++ {
			if !rows[i].IsTombstone() && !q.filter.Holds(rows[i].Pos) {
				rows[i].Pos = fixed.Nowhere
			}
		}
		counter.AddTrack(rows)
	}
	return true
}

// countWays counts the objects along their matching ways, and the reports on those.
func (q *execution) countWays(s interpolatedDuring, total *density.Total) error {
	// A worker yields nothing but its failure.
	err := streamPieces(q, s, func(failures []error, worker int, pieces []step.Piece) []error {
		counter, poll := total.Counter(worker), query.Poller{Check: total.Err}
		for i := 0; i < len(pieces) && poll.Spend(1); i++ {
			p := &pieces[i]
			if p.StartsAtReport() {
				counter.Add(p.ID, p.A.Pos)
			}
			line := p.Line(q.engine.space)
			counter.AddLine(p.ID, shape.Line{From: line.At(p.In.From), To: line.At(p.In.To)}, &poll)
		}
		if err := total.Err(); err != nil {
			return append(failures, err)
		}
		return failures
	}, func(error) bool { return false })
	return cmp.Or(err, total.Err())
}

// countReports counts the reports of any source. A prediction that has left a plane is in no cell.
func (q *execution) countReports(s source, total *density.Total) error {
	counter := total.Counter(0)
	err := s.reports(q, func(reports []geo.Report) bool {
		for i := range reports {
			if p, ok := q.engine.space.Pos(reports[i].Point); ok {
				counter.Add(reports[i].ID, p)
			}
		}
		return total.Err() == nil
	})
	return cmp.Or(err, total.Err())
}
