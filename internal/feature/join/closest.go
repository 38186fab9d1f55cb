package join

import (
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/kdtree"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/shape"
)

// Closest returns the closest two reports, one of each track, that are at most the
// job's Gap apart: of those that tie, the earliest of a and then of b. Both are nil if
// there are none. The job's Distance plays no part.
func (j Job) Closest(a, b []geo.Report) (ofA, ofB *geo.Report, err error) {
	poll, least := query.Poller{Check: j.Check}, math.Inf(1)
	trees := j.slabTrees(b, &poll)
	var mine *geo.Report
	search := kdtree.Near{Gap: int64(j.Gap), Chord: math.Inf(1), Poll: &poll}
	search.Offer = func(_, theirs *kdtree.Point) {
		if distance := j.Space.Distance(mine.Point, theirs.Place.Point(j.Space)); distance < least {
			ofA, least, search.Chord = mine, distance, j.chordToBeat(distance)
		}
	}
	var point kdtree.Point
	for i := 0; i < len(a) && least > 0 && poll.Spend(1); i++ {
		mine, point = &a[i], j.pointOf(a[i])
		for slab := j.slab(point.From - search.Gap); slab <= j.slab(point.To+search.Gap); slab++ {
			tree := trees[slab]
			search.Find(&point, &tree)
		}
	}
	if ofA == nil || poll.Err != nil {
		return nil, nil, poll.Err
	}
	// A tree folds reports at one place, so the earliest of b takes a scan.
	ruler, least := j.Space.Ruler(ofA.Point), math.Inf(1)
	for i := 0; i < len(b) && b[i].Time <= ofA.Time+j.Gap && poll.Spend(1); i++ {
		if b[i].Time < ofA.Time-j.Gap {
			continue
		}
		if distance := ruler.ToPoint(b[i].Point); distance < least {
			ofB, least = &b[i], distance
		}
	}
	return ofA, ofB, poll.Err
}

// slabTrees returns a tree for each slab in which the track has a report.
func (j *Job) slabTrees(track []geo.Report, poll *query.Poller) map[int64]kdtree.Tree {
	trees := map[int64]kdtree.Tree{}
	points := make([]kdtree.Point, 0, len(track))
	for i := 0; i < len(track) && poll.Spend(1); i++ {
		points = append(points, j.pointOf(track[i]))
		if slab := j.slab(int64(track[i].Time)); i == len(track)-1 || j.slab(int64(track[i+1].Time)) != slab {
			trees[slab], points = kdtree.Build(slices.Clip(points), poll), points[len(points):]
		}
	}
	if poll.Err != nil {
		return nil
	}
	return trees
}

func (j *Job) pointOf(r geo.Report) kdtree.Point {
	var at shape.XY
	at.X, at.Y = j.Space.Steps(r.Point)
	return kdtree.Point{At: kdtree.VectorOf(j.Space, at), Place: at, Span: kdtree.Span{From: int64(r.Time), To: int64(r.Time)}}
}
