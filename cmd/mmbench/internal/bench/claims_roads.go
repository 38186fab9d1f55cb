package bench

import (
	"fmt"
	"time"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/report"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/roads"
)

// roadClaims are those of the papers on prediction along a line.
var roadClaims = []Experiment{
	roadClaim("trajectory-quadtree", "an instant costs about a page, and a direct rebuild far less than insertions", 10_000, claimQuadtree),
	roadClaim("cross-points", "meetings grow with the square of the objects", 2000, claimCrossPoints),
	roadClaim("fp-index", "far less space than the quadtree, and cheaper continuous queries", 25_000, claimFPIndex),
	roadClaim("hough-x", "cheaper updates and queries than an R*-tree of segments", 20_000, claimHoughX),
	roadClaim("hough-y", "the fewest pages for a query", 100_000, claimHoughY),
}

func roadClaim(name, summary string, objects int, run func(*Session, *traffic) error) Experiment {
	return Experiment{
		Name: name, Summary: summary, Usual: map[string]string{"objects": fmt.Sprint(objects), "workload": "the paper's road"},
		Run: func(s *Session) error {
			t, err := s.newTraffic(objects, 1)
			if err != nil {
				return err
			}
			return run(s, t)
		},
	}
}

// thesisEpoch is Tayeb's 100 units of a minute, in seconds.
const thesisEpoch = 6000

// compareRoads runs some works on candidates that are all needed, and then rebuilds each.
// Their epochs cover no look-ahead, as in the thesis.
func (s *Session) compareRoads(t *traffic, candidates []Candidate, works ...roadWork) (rows [][]report.Row, builds []roads.Build, err error) {
	err = s.onRoads(t, 0, candidates, func(r *roadTrial) (err error) {
		if len(r.players) < len(candidates) {
			return fmt.Errorf("%d objects are too many for a method of quadratic cost; use fewer", t.objects)
		}
		rows, err = r.run(works...)
		for _, p := range r.players {
			builds = append(builds, p.network.Rebuild())
		}
		return err
	})
	return rows, builds, err
}

func claimQuadtree(s *Session, t *traffic) error {
	c := s.candidate("trajectory-quadtree", 1).with("epoch", thesisEpoch).with("buffer", 100)
	rows, builds, err := s.compareRoads(t, []Candidate{c.as("direct"), c.with("direct", 0).as("insertions")},
		roadWork{name: "0.1%, an instant", ticks: 1, query: roadQuery{side: t.side / 1000, ahead: time.Hour, whole: true}})
	if err != nil {
		return err
	}
	instant, direct, inserted := rows[0][0].Pages(), builds[0].Accesses, builds[1].Accesses
	s.Claim(report.Claim{
		Stated: "a narrow query about an instant reads about one page, for 32 copies of each of 10,000 objects; a direct rebuild takes a 74th of the page accesses of insertions",
		Measured: fmt.Sprintf("%.2f pages, for %.0f copies; %d accesses against %d (%s)",
			instant, float64(builds[0].Records)/float64(t.objects), direct, inserted, times(float64(inserted), float64(direct))),
		Holds: instant < 2 && 37*direct < inserted,
	})
	return nil
}

func claimCrossPoints(s *Session, t *traffic) error {
	double := *s
	double.Objects = 2 * t.objects
	more, err := double.newTraffic(0, 1)
	if err != nil {
		return err
	}
	var meetings []float64
	for _, t := range []*traffic{t, more} {
		_, builds, err := s.compareRoads(t, []Candidate{s.candidate("cross-points", 1).with("epoch", thesisEpoch)}, roadWork{name: "update", ticks: 100})
		if err != nil {
			return err
		}
		meetings = append(meetings, float64(builds[0].Records))
	}
	s.Claim(report.Claim{
		Stated:   "meetings grow with the square of the objects; 2,000 have about 100,000 in 100 minutes",
		Measured: fmt.Sprintf("%d objects have %.0f, and %d have %s as many", t.objects, meetings[0], more.objects, times(meetings[1], meetings[0])),
		Holds:    3.5*meetings[0] < meetings[1] && meetings[1] < 4.5*meetings[0],
	})
	return nil
}

func claimFPIndex(s *Session, t *traffic) error {
	const epoch = 10 * time.Minute // for the thesis's ten copies
	candidates := []Candidate{s.candidate("fp-index", 1).with("slot", max(t.side/1000, 100)), s.candidate("trajectory-quadtree", 1)}
	allWith(candidates, "epoch", epoch.Seconds())
	rows, builds, err := s.compareRoads(t, candidates,
		roadWork{name: "1%, an epoch", ticks: 10, query: roadQuery{side: t.side / 100, span: epoch, whole: true}},
		roadWork{name: "1%, an instant", ticks: 10, query: roadQuery{side: t.side / 100, ahead: epoch, whole: true}})
	if err != nil {
		return err
	}
	fp, tree := builds[0], builds[1]
	s.Claim(report.Claim{
		Stated: "space, a rebuild and a continuous query take a 50th of the quadtree's pages at 100,000 objects, and space a 13th at 25,000; the quadtree is better for an instant",
		Measured: fmt.Sprintf("%d pages against %d, and %d accesses to rebuild against %d; %s; %s", fp.Pages, tree.Pages, fp.Accesses, tree.Accesses,
			pagesOf("an epoch", rows[0][0], rows[0][1]), pagesOf("an instant", rows[1][0], rows[1][1])),
		Holds: 6*fp.Pages < tree.Pages && 6*fp.Accesses < tree.Accesses && 6*rows[0][0].Pages() < rows[0][1].Pages() && rows[1][1].Pages() < rows[1][0].Pages(),
	})
	return nil
}

// dualWorks are those of Kollios, Gunopulos and Tsotras. Five repetitions take about their 2,000 ticks.
func dualWorks(t *traffic) []roadWork {
	return []roadWork{
		{name: "update", ticks: 100},
		{name: "small query", ticks: 100, query: roadQuery{side: t.side / 100, ahead: 20 * time.Minute, span: 20 * time.Minute}},
		{name: "large query", ticks: 100, query: roadQuery{side: 0.15 * t.side, ahead: time.Hour, span: time.Hour}},
	}
}

// dual returns an index as its paper ran it, laid out for 0.16 km a minute.
func (s *Session) dual(name string) Candidate {
	return s.candidate(name, 1).with("slowest", 2.6)
}

func claimHoughX(s *Session, t *traffic) error {
	rows, _, err := s.compareRoads(t, []Candidate{s.dual("hough-x"), s.candidate("segment-r-tree", 1)}, dualWorks(t)...)
	if err != nil {
		return err
	}
	claim := report.Claim{Stated: "updates and queries cost fewer pages than in an R*-tree of segments, whose updates take over 90 from 100,000 objects on", Holds: true}
	for i, pair := range rows {
		claim.Measured += "; "[:2*min(i, 1)] + pagesOf(pair[0].Work, pair[0], pair[1])
		claim.Holds = claim.Holds && pair[0].Pages() < pair[1].Pages()
	}
	s.Claim(claim)
	return nil
}

func claimHoughY(s *Session, t *traffic) error {
	rows, _, err := s.compareRoads(t, []Candidate{s.dual("hough-y"), s.dual("hough-x")}, dualWorks(t)...)
	if err != nil {
		return err
	}
	update, small, large := rows[0], rows[1], rows[2]
	s.Claim(report.Claim{
		Stated:   "queries cost fewer pages than in the kd-tree, clearly if they are small and slightly if they are large; updates cost more",
		Measured: pagesOf("small", small[0], small[1]) + "; " + pagesOf("large", large[0], large[1]) + "; " + pagesOf("update", update[0], update[1]),
		Holds:    small[0].Pages() < small[1].Pages() && large[0].Pages() < large[1].Pages(),
	})
	return nil
}
