package bench

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/report"
	"github.com/mmgrid/mmgrid/internal/workload"
)

// updateClaims are those of the indexes of present positions. Each runs on a
// smaller copy of its paper's workload, at the same density.
var updateClaims = []Experiment{
	{
		Name: "lbu", Summary: "local bottom-up updates against top-down ones, without a buffer",
		Usual: usual("a random walk", "100k", "2.25"), Run: claimLBU,
	},
	{
		Name: "gbu", Summary: "generalized bottom-up updates against local and top-down ones",
		Usual: usual("a random walk", "100k", "2.25"), Run: claimGBU,
	},
	{
		Name: "rr-tree", Summary: "a buffer of operations against a buffer of pages, and the RUM-tree",
		Usual: usual("straight drives", "100k", "1.96"), Run: claimRR,
	},
	{
		Name: "rsb-tree", Summary: "semibulk loading against the R*-tree and the RUM-tree",
		Usual: usual("a random walk at Zipf's rates", "100k", "2.25"), Run: claimRSB,
	},
	{
		Name: "rum-tree", Summary: "the update memo against top-down and bottom-up updates",
		Usual: usual("a random walk", "100k", "9"), Run: claimRUM,
	},
	{
		Name: "lugrid", Summary: "lazy insertion and deletion against bottom-up updates",
		Usual: usual("straight drives", "100k", "25889"), Run: claimLUGrid,
	},
	{
		Name: "concurrent-u-r-tree", Summary: "both forms against the u-R-tree behind one lock",
		Usual: usual("germany", "200k", "4"), Run: claimConcurrent,
	},
	{
		Name: "qu-trade", Summary: "adaptive windows against the R*-tree",
		Usual: usual("a random walk", "10k", "156"), Run: claimQUTrade,
	},
	{
		Name: "lazy-r-tree", Summary: "lazy updates, with tight and loose leaves, against the R-tree",
		Usual: usual("people in buildings", "20k", "0.00245"), Run: claimLazy,
	},
	{
		Name: "ct-r-tree", Summary: "mined regions against the R-tree, the lazy R-tree and the α-tree",
		Usual: usual("people in buildings", "20k", "0.00245"), Run: claimCT,
	},
	{
		Name: "dbr-tree", Summary: "a buffer before every node against one before the root",
		Usual: usual("a town of 7,000 roads", "100k", "1.44"), Run: claimDBR,
	},
}

// usual returns the defaults of a claim, for help.
func usual(workload, objects, window string) map[string]string {
	return map[string]string{"workload": workload, "objects": objects, "window": window, "index": "the paper's and its baselines"}
}

// unit is the metres that stand for the side of a paper's unit square.
const unit = 100_000.0

// unitSquare returns 100,000 objects as dense as so many in the unit square, that step at random.
func unitSquare(paperObjects, least, most float64) square {
	const objects = 100_000
	return square{name: "walk", objects: objects, side: unit * math.Sqrt(objects/paperObjects), motion: randomWalk(least*unit, most*unit)}
}

// costsOn is [Session.costs] on the stream of a square.
func (s *Session) costsOn(q square, candidates []Candidate, query Query) ([]cost, error) {
	stream, err := q.stream(s, 1)
	if err != nil {
		return nil, err
	}
	return s.costs(Trial{Stream: stream, Candidates: candidates}, query)
}

// onGuttman builds candidates on the original R-tree, which the older papers compare with.
func onGuttman(candidates []Candidate) {
	allWith(candidates, "heuristics", 0)
	for i, c := range candidates {
		if c.Kind.Name == "r-star-tree" {
			candidates[i] = c.as("as Guttman's")
		}
	}
}

// bottomUp measures indexes as the bottom-up paper does, on Guttman's R-tree.
func (s *Session) bottomUp(candidates []Candidate) ([]cost, error) {
	onGuttman(candidates)
	allWith(candidates, "epsilon", 0.003*unit)
	allWith(candidates, "theta", 0.03*unit)
	return s.costsOn(unitSquare(1e6, 0, 0.03), candidates, window(0.015*unit))
}

func claimLBU(s *Session) error {
	c, err := s.bottomUp(s.onDisk(1024, 0, "lbu", "r-star-tree"))
	if err != nil {
		return err
	}
	s.Claim(report.Claim{
		Stated:   "without a buffer, LBU's updates need less I/O than top-down ones, and its queries a little more",
		Measured: pagesOf("an update", c[0].update, c[1].update) + "; " + pagesOf("a query", c[0].query, c[1].query),
		Holds:    c[0].update.Pages() < c[1].update.Pages(),
	})
	return nil
}

func claimGBU(s *Session) error {
	candidates := s.onDisk(1024, 1, "gbu", "r-star-tree", "lbu", "gbu")
	candidates[3] = candidates[3].with("table-on-disk", 0).as("table in memory")
	c, err := s.bottomUp(candidates)
	if err != nil {
		return err
	}
	s.Claim(report.Claim{
		Stated: "GBU's updates need less I/O than top-down ones and LBU's, and its queries no more than top-down",
		Measured: fmt.Sprintf("%s; %.3g with its table in memory; %s",
			fewer(c[0].update, c[1].update, c[2].update), c[3].update.Pages(), pagesOf("a query", c[0].query, c[1].query)),
		Holds: c[0].update.Pages() < min(c[1].update.Pages(), c[2].update.Pages()) && c[0].query.Pages() <= 1.05*c[1].query.Pages(),
	})
	return nil
}

// claimRR gives each index memory for a tenth of the objects.
func claimRR(s *Session) error {
	candidates := s.onDisk(4096, 10, "rr-tree", "r-star-tree", "rum-tree")
	candidates[0] = candidates[0].with("buffer", 0).with("pending", 10)
	c, err := s.costsOn(square{name: "cruise", objects: 100_000, side: unit, motion: cruise(400)}, candidates, window(0.014*unit))
	if err != nil {
		return err
	}
	ours := c[0].update
	s.Claim(report.Claim{
		Stated:   "in the same memory, updates need over 7x less I/O than the R*-tree's and almost 4x less than the RUM-tree's",
		Measured: fewer(ours, c[1].update, c[2].update),
		Holds:    7*ours.Pages() < c[1].update.Pages() && 3.5*ours.Pages() < c[2].update.Pages(),
	})
	return nil
}

func claimRSB(s *Session) error {
	candidates := s.onDisk(4096, 1, "rsb-tree", "r-star-tree", "rum-tree")
	allWith(candidates, "inspection", 0.1)
	candidates[0] = candidates[0].with("pending", 1).with("flush", 0).with("grid", 10) // the paper's 32, for a tenth of its objects
	walk := unitSquare(1e6, 0, 0.01)
	walk.zipf = true
	c, err := s.costsOn(walk, candidates, window(0.015*unit))
	if err != nil {
		return err
	}
	s.Claim(report.Claim{
		Stated:   "with a registry of 1%, updates need 3-5x less I/O than the R*-tree's and the RUM-tree's",
		Measured: fewer(c[0].update, c[1].update, c[2].update),
		Holds:    3*c[0].update.Pages() <= min(c[1].update.Pages(), c[2].update.Pages()),
	})
	return nil
}

func claimRUM(s *Session) error {
	candidates := s.onDisk(8192, 0, "rum-tree", "r-star-tree", "gbu")
	allWith(candidates, "cache-inner", 1)
	allWith(candidates, "inspection", 0.2)
	allWith(candidates, "epsilon", 0.003*unit)
	c, err := s.costsOn(unitSquare(2e6, 0.01, 0.01), candidates, window(0.03*unit))
	if err != nil {
		return err
	}
	ours := c[0].update
	s.Claim(report.Claim{
		Stated:   "an update needs 22% of the R*-tree's I/O, and 40-70% of the FUR-tree's (gbu)",
		Measured: fewer(ours, c[1].update, c[2].update),
		Holds:    ours.Pages() <= 0.25*c[1].update.Pages() && ours.Pages() <= 0.7*c[2].update.Pages(),
	})
	return nil
}

func claimLUGrid(s *Session) error {
	const mile = 1609
	candidates := s.onDisk(4096, 1, "lugrid", "gbu")
	candidates[0] = candidates[0].with("buffer", 0).with("pending", 1).with("inspection", 0.02)
	// An object reports every 200 s, and drives at 100 miles an hour on average.
	c, err := s.costsOn(square{name: "cruise", objects: 100_000, side: 316 * mile, motion: cruise(11 * mile)}, candidates, window(100*mile))
	if err != nil {
		return err
	}
	s.Claim(report.Claim{
		Stated:   "an update needs 20-50% of the FUR-tree's I/O (gbu), and a query about the same",
		Measured: fewer(c[0].update, c[1].update) + "; " + pagesOf("a query", c[0].query, c[1].query),
		Holds:    c[0].update.Pages() <= 0.5*c[1].update.Pages() && c[0].query.Pages() <= 1.25*c[1].query.Pages(),
	})
	return nil
}

// claimConcurrent tests the aim of a design whose paper has no experiment.
func claimConcurrent(s *Session) error {
	u, err := s.setupOf("germany", 200_000)
	if err != nil {
		return err
	}
	threads := slices.Max(orDefault(s.Threads, max(s.Report.Machine.Threads, 2)))
	trial := Trial{Phases: []Phase{u.mix}}
	trial.Phases[0].Batch, trial.Phases[0].Queries = 1, []Query{s.query(rangeQuery)}
	for _, name := range []string{"concurrent-u-r-tree", "concurrent-u-r-tree-split-free", "u-r-tree-locked"} {
		trial.Candidates = append(trial.Candidates, s.candidate(name, threads), s.candidate(name, 1))
	}
	if trial.Stream, err = u.stream(); err != nil {
		return err
	}
	rows, err := s.Try(trial)
	if err != nil {
		return err
	}
	faster := func(a, b int) float64 { return report.Ratio(rows[b], rows[a]).Median }
	s.Claim(report.Claim{
		Stated: "single updates and queries gain from more threads, which they cannot behind one lock (the paper measures nothing)",
		Measured: fmt.Sprintf("on %d threads the splitting form is %.2fx as fast as on one and %.2fx the locked tree; the split-free form %.2fx and %.2fx",
			threads, faster(0, 1), faster(0, 4), faster(2, 3), faster(2, 4)),
		Holds: min(faster(0, 1), faster(0, 4), faster(2, 3), faster(2, 4)) > 1,
	})
	return nil
}

// claimQUTrade lets the windows adapt to a mix, and then to queries alone.
func claimQUTrade(s *Session) error {
	const side, threshold = 1_000_000, 5000
	// Each has 100 entries in a page, and a buffer of 5% of its own pages.
	candidates := append(s.onDisk(2416, 7.5, "qu-trade"), s.onDisk(1616, 5, "r-star-tree")...)
	allWith(candidates, "threshold", threshold)
	stream, err := square{name: "walk", objects: 10_000, side: side, motion: randomWalk(threshold, threshold)}.stream(s, 2)
	if err != nil {
		return err
	}
	query := s.query(window(side / 80))
	mix := Phase{Work: "mix", Updates: s.updates(stream.Objects), Ratio: s.ratio(paperRatio), Queries: []Query{query}}
	early := mix
	early.Work = "early mix"
	rows, err := s.Try(Trial{Stream: stream, Candidates: candidates, Phases: []Phase{early, mix, queryPhase(query)}})
	if err != nil {
		return err
	}
	s.Claim(report.Claim{
		Stated:   "up to two orders of magnitude less I/O than the R*-tree when updates dominate, and about the same when queries do",
		Measured: pagesOf("an operation of the mix", rows[2], rows[3]) + "; " + pagesOf("a query alone", rows[4], rows[5]),
		Holds:    30*rows[2].Pages() <= rows[3].Pages() && rows[4].Pages() <= 1.25*rows[5].Pages(),
	})
	return nil
}

// inTown measures indexes as the CT-R-tree's paper does: 20 entries in a page, no
// buffer, and 110 reports of each person for training. It returns the pages of an
// operation at its ratio.
func (s *Session) inTown(more ...string) (pages []float64, err error) {
	const every, rounds, side = 20 * time.Second, 110, 700
	candidates := s.onDisk(336, 0, append([]string{"r-star-tree", "lazy-r-tree", "lazy-r-tree"}, more...)...)
	allWith(candidates, "alpha", 0.1)
	candidates[1], candidates[2] = candidates[1].with("alpha", 0).as("tight"), candidates[2].as("loose")
	onGuttman(candidates)
	allWith(candidates, "training", (cmp.Or(s.Interval, every) * time.Duration(cmp.Or(s.Rounds, rounds))).Seconds())
	town := square{name: "town", objects: 20_000, side: side, rounds: 1, every: every, motion: townLife}
	if len(more) > 0 {
		town.rounds = rounds
	}
	costs, err := s.costsOn(town, candidates, window(side*math.Sqrt(0.005)))
	for _, c := range costs {
		pages = append(pages, c.mixed(float64(s.ratio(paperRatio))))
	}
	return pages, err
}

func claimLazy(s *Session) error {
	p, err := s.inTown()
	if err != nil {
		return err
	}
	s.Claim(report.Claim{
		Stated:   "at 1,000 updates a query, about 3.9x less I/O than the R-tree, and 6.8x with loose leaves",
		Measured: fmt.Sprintf("the R-tree needs %.3g pages an operation: %s as many as with tight leaves, %s as with loose", p[0], times(p[0], p[1]), times(p[0], p[2])),
		Holds:    p[0] >= 3.5*p[1] && p[0] >= 6*p[2],
	})
	return nil
}

func claimCT(s *Session) error {
	p, err := s.inTown("ct-r-tree")
	if err != nil {
		return err
	}
	s.Claim(report.Claim{
		Stated: "at 1,000 updates a query, the R-tree needs 27x its I/O, the lazy R-tree 7x and the α-tree 4x",
		Measured: fmt.Sprintf("%.3g pages an operation; the R-tree needs %s that, the lazy R-tree %s and the α-tree %s",
			p[3], times(p[0], p[3]), times(p[1], p[3]), times(p[2], p[3])),
		Holds: p[0] >= 24*p[3] && p[1] >= 6*p[3] && p[2] >= 3.5*p[3],
	})
	return nil
}

func claimDBR(s *Session) error {
	const side = 12_000 // with 7,000 roads, as Oldenburg has
	u, err := s.setupOf("city", 100_000)
	if err != nil {
		return err
	}
	if s.Workload == "" {
		u.spec.Name, u.spec.Bounds = "town", workload.Square(u.spec.Bounds.Min, side)
	}
	trial := Trial{Candidates: s.onDisk(1024, 0, "dbr-tree", "dbr-tree")}
	trial.Candidates[1] = trial.Candidates[1].with("inner-buffers", 0).as("reduced")
	if trial.Stream, err = u.stream(); err != nil {
		return err
	}
	c, err := s.costs(trial, window(side/10))
	if err != nil {
		return err
	}
	s.Claim(report.Claim{
		Stated:   "an update needs about half the I/O of the reduced form, the DR^R-tree, and a query slightly more",
		Measured: fewer(c[0].update, c[1].update) + "; " + pagesOf("a query", c[0].query, c[1].query),
		Holds:    c[0].update.Pages() <= 0.6*c[1].update.Pages() && c[0].query.Pages() <= 1.25*c[1].query.Pages(),
	})
	return nil
}

// fewer writes the pages of an update, and how many times that each baseline needs.
func fewer(ours report.Row, baselines ...report.Row) string {
	parts := []string{fmt.Sprintf("an update %.3g pages", ours.Pages())}
	for _, b := range baselines {
		parts = append(parts, b.Index+" "+times(b.Pages(), ours.Pages())+" that")
	}
	return strings.Join(parts, ", ")
}
