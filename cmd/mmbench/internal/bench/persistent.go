package bench

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/check"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/report"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/mmgrid"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/persistent"
	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

var persistentExperiment = Experiment{
	Name: "persistent", Summary: "a known history, asked at instants, in intervals and about one object", Run: runPersistent,
	Defaults: Settings{Workload: "texas", Indexes: []string{"engine", "ppr-tree", "persistent-hash"}},
	Usual:    map[string]string{"objects": "20000", "ratio": alone, "queries": "at,past"},
}

// persistentClaims are those of Kollios's dissertation about the past.
var persistentClaims = []Experiment{
	{
		Name: "ppr-tree", Summary: "greedy splits make it cheaper than without, and than a 3-D R*-tree", Run: claimPPRTree,
		Usual: map[string]string{"objects": "2500", "rounds": "30", "window": "25"},
	},
	{
		Name: "persistent-hash", Summary: "about two pages for a query, fewer than plain hashing", Run: claimPersistentHash,
		Usual: map[string]string{"objects": "8000", "rounds": "30"},
	},
}

// thesisPage is the dissertation's, in bytes.
const thesisPage = 1024

// An archive is a whole history, and the engine that holds it if that takes part.
type archive struct {
	*Session
	stream  Stream
	reports []geo.Report // no two of an object at one time
	engine  *engine.Engine
}

// onArchive loads a stream's first reports, or a whole trace, and calls use.
func (s *Session) onArchive(stream Stream, candidates []Candidate, use func(*archive) error) (err error) {
	defer s.labelFrom(len(s.Report.Rows), stream.Name, stream.Objects)
	s.heeded["interval"] = true
	if s.Trace != nil {
		stream.Load = stream.Length
	}
	const mostReports = 20_000_000 // at some 500 bytes each in a tree
	if stream.Load > mostReports {
		return fmt.Errorf("the history has more than %d reports; use fewer objects or rounds", mostReports)
	}
	a, newest := &archive{Session: s, stream: stream, reports: make([]geo.Report, stream.Load)}, map[geo.ID]geo.Time{}
	stream.fill(a.reports, 0)
	a.reports = slices.DeleteFunc(a.reports, func(r geo.Report) bool {
		last, known := newest[r.ID]
		newest[r.ID] = r.Time
		return known && last == r.Time
	})
	if candidates[0].Kind.Name == "engine" {
		c := candidates[0].Config
		c.History = true
		x, failure := mmgrid.Open(c)
		if failure != nil {
			return failure
		}
		defer func() { err = errors.Join(err, x.Close()) }()
		a.engine = x.Engine
		_, err = a.load("engine", nil, func() (err error) {
			for batch := range slices.Chunk(a.reports, s.Batch) {
				err = cmp.Or(err, x.Update(0, batch))
			}
			return cmp.Or(err, x.Flush())
		})
		if err != nil {
			return err
		}
	}
	return use(a)
}

// load times the one loading of an index.
func (a *archive) load(name string, pages index.PageCounter, run func() error) (report.Row, error) {
	if err := a.step("loading %s", name); err != nil {
		return report.Row{}, err
	}
	task := Task{Name: name, Pages: pages, turns: 1, Run: func() (int, error) { return len(a.reports), run() }}
	sample, err := task.turn()
	row := task.row([]float64{sample})
	row.Work = "load"
	return a.record(row), err
}

// sized returns a candidate's configuration. Its buffer is a share of the reports' pages.
func (a *archive) sized(c Candidate) (index.Config, error) {
	c, err := a.tuned(c.with("page", thesisPage))
	c.Config.Objects = len(a.reports)
	return c.Config, err
}

func runPersistent(s *Session) error {
	u, err := s.setupOf("texas", 20_000)
	if err != nil {
		return err
	}
	stream, err := u.stream()
	if err != nil {
		return err
	}
	candidates, err := s.methods(0)
	if err != nil {
		return err
	}
	return s.onArchive(stream, candidates, func(a *archive) error {
		for _, maxGap := range []time.Duration{0, min(max(stream.Silence, time.Millisecond), 24*time.Hour)} {
			if _, err := a.searches(candidates, maxGap, atQuery, pastQuery); err != nil {
				return err
			}
		}
		_, _, err := a.lookups(candidates)
		return err
	})
}

var pastTrees = map[string]func(index.Config) persistent.Tree{persistent.PPRTree.Name: persistent.NewPPRTree, persistent.RTree3D.Name: persistent.NewRTree3D}

// A pastSearch answers probes, with or without steps.
type pastSearch struct {
	name  string
	pages index.PageCounter
	ask   func(dst []geo.ID, p *probe) ([]geo.ID, error)
}

// pastQueryOf returns a probe of At or During as the trees take it.
func pastQueryOf(p *probe) persistent.Query {
	q := persistent.Query{Rect: index.Rect(p.box), From: p.from, To: p.to, Since: p.from}
	if p.kind == index.At {
		q.From = p.to
	}
	return q
}

func (a *archive) engineSearch(maxGap time.Duration) pastSearch {
	return pastSearch{name: "engine", ask: func(dst []geo.ID, p *probe) ([]geo.ID, error) {
		view := a.engine.During(p.from, p.to)
		if p.kind == index.At {
			view = a.engine.At(p.to).MaxAge(time.Duration(p.to-p.from) * time.Millisecond)
		}
		if maxGap > 0 {
			view = view.Interpolated(maxGap)
		}
		return view.In(p.box).IDs(dst)
	}}
}

// searches builds the trees among the candidates, with steps of up to maxGap, and returns the rows of each query.
func (a *archive) searches(candidates []Candidate, maxGap time.Duration, queries ...Query) (all [][]report.Row, _ error) {
	h, suffix := persistent.NewHistory(a.reports, geo.Time(maxGap.Milliseconds())), ""
	if maxGap > 0 {
		suffix = ", interpolated"
	}
	var searches []pastSearch
	if a.engine != nil {
		searches = append(searches, a.engineSearch(maxGap))
	}
	for _, c := range candidates {
		open, isTree := pastTrees[c.Kind.Name]
		if !isTree {
			continue
		}
		config, err := a.sized(c)
		if err != nil {
			return nil, err
		}
		tree := open(config)
		if _, err := a.load(c.Label()+suffix, tree, func() error { tree.Build(h); return nil }); err != nil {
			return nil, err
		}
		searches = append(searches, pastSearch{c.Label(), tree, func(dst []geo.ID, p *probe) ([]geo.ID, error) { return tree.Search(dst, pastQueryOf(p)), nil }})
	}
	for _, q := range queries {
		rows, err := a.Compare(map[index.Ability]string{index.At: "at", index.Past: "during"}[q.Kind]+suffix, a.searchTasks(h, a.query(q), searches)...)
		if err != nil {
			return nil, err
		}
		all = append(all, rows)
	}
	return all, nil
}

// searchTasks asks new probes in every turn, so that no cache holds their answers.
func (a *archive) searchTasks(h *persistent.History, q Query, searches []pastSearch) (tasks []Task) {
	a.heed(&Trial{Phases: []Phase{queryPhase(q)}})
	probes := make([]probe, (a.Repetitions+1)*probesInTurn)
	wants := make([]*check.Expectation, len(probes))
	for i := range probes {
		if probes[i] = q.probe(&a.stream, i, a.reports[0].Time, a.reports[len(a.reports)-1].Time); i%checkEvery == 0 {
			wants[i] = check.Between(h.Scan(pastQueryOf(&probes[i])))
		}
	}
	for _, search := range searches {
		next, kept := 0, new(keptAnswers)
		tasks = append(tasks, Task{Name: search.name, Pages: search.pages, Verify: kept.verify, Run: func() (_ int, err error) {
			for end := next + probesInTurn; next < end && err == nil; next++ {
				kept.found, err = search.ask(kept.found[:0], &probes[next])
				kept.keep(wants[next])
			}
			return probesInTurn, err
		}})
	}
	return tasks
}

var pastTables = map[string]func(index.Config) persistent.Table{persistent.Hash.Name: persistent.NewHash, persistent.LinearHash.Name: persistent.NewLinearHash}

// A lookup asks where one object was. It also holds the answer.
type lookup struct {
	id    geo.ID
	time  geo.Time
	pos   fixed.Pos
	alive bool
}

const lookupsInTurn = 2000

// drawLookups returns lookups with their right answers.
func (a *archive) drawLookups() []lookup {
	tracks, random := map[geo.ID][]*geo.Report{}, rand.New(rand.NewPCG(a.Seed, 1))
	for i, r := range a.reports {
		tracks[r.ID] = append(tracks[r.ID], &a.reports[i])
	}
	lookups := make([]lookup, (a.Repetitions+1)*lookupsInTurn)
	for i := range lookups {
		l := &lookups[i]
		l.id, l.time = a.reports[random.IntN(len(a.reports))].ID, a.reports[random.IntN(len(a.reports))].Time
		for _, r := range tracks[l.id] {
			if r.Time <= l.time {
				l.pos, l.alive = index.Pos(r.Point), true
			}
		}
	}
	return lookups
}

// lookupTask checks every answer.
func lookupTask(name string, want []lookup, answer func(*lookup) error) Task {
	got := make([]lookup, lookupsInTurn)
	return Task{
		Name: name,
		Run: func() (_ int, err error) {
			for i := 0; i < len(got) && err == nil; i++ {
				got[i] = lookup{id: want[i].id, time: want[i].time}
				err = answer(&got[i])
			}
			return len(got), err
		},
		Verify: func() error {
			for i, l := range got {
				if l != want[i] {
					return fmt.Errorf("%w: about object %d at %v", check.ErrWrong, l.id, l.time)
				}
			}
			want = want[len(got):]
			return nil
		},
	}
}

// lookups fills the tables among the candidates, and asks about one object at a time.
func (a *archive) lookups(candidates []Candidate) (loads, rows []report.Row, err error) {
	var tasks []Task
	want := a.drawLookups()
	if a.engine != nil {
		var found []engine.Position
		tasks = append(tasks, lookupTask("engine", want, func(l *lookup) (err error) {
			if found, err = a.engine.At(l.time).Of(l.id).Positions(found[:0]); len(found) == 1 {
				l.pos, l.alive = index.Pos(found[0].Point), true
			}
			return err
		}))
	}
	for _, c := range candidates {
		open, isTable := pastTables[c.Kind.Name]
		if !isTable {
			continue
		}
		config, err := a.sized(c)
		if err != nil {
			return nil, nil, err
		}
		table := open(config)
		load, err := a.load(c.Label(), table, func() error {
			for _, r := range a.reports {
				table.Put(r.ID, r.Time, index.Pos(r.Point))
			}
			return nil
		})
		if err != nil {
			return nil, nil, err
		}
		task := lookupTask(c.Label(), want, func(l *lookup) error { l.pos, l.alive = table.Find(l.id, l.time); return nil })
		task.Pages = table
		loads, tasks = append(loads, load), append(tasks, task)
	}
	rows, err = a.Compare("one object", tasks...)
	return loads, rows, err
}

// onLifetimes runs candidates with no buffer on the dissertation's kind of history: stretches of
// motion that last 50 ticks on average, at up to a hundredth of the square in each.
func (s *Session) onLifetimes(objects int, candidates []Candidate, use func(*archive) error) error {
	allWith(candidates, "buffer", 0)
	stream, err := square{
		name: "lifetimes", objects: objects, side: 100_000, rounds: 30, every: 50 * time.Second,
		motion: func(random *rand.Rand, objects int, side float64) func(int) complex128 {
			return randomWalk(0, side/2)(random, objects, side)
		},
	}.stream(s, 0)
	if err != nil {
		return err
	}
	return s.onArchive(stream, candidates, use)
}

func claimPPRTree(s *Session) error {
	ppr, cubes := s.candidate("ppr-tree", 1), s.candidate("3d-r-tree", 1)
	candidates := []Candidate{ppr.with("splits", 50).as("greedy"), ppr.with("splits", 0).as("no splits"), cubes.as("no splits"), cubes.with("splits", 50).as("greedy")}
	return s.onLifetimes(2500, candidates, func(a *archive) error {
		rows, err := a.searches(candidates, 24*time.Hour, Query{Kind: index.At, Area: 25, MaxAge: time.Hour}, Query{Kind: index.Past, Area: 25, Share: 0.02})
		if err != nil {
			return err
		}
		claim := report.Claim{Stated: "queries cost fewer pages than without splits, and than in a 3-D R*-tree with or without them; the margin narrows for periods", Holds: true}
		for i, r := range rows {
			claim.Measured += fmt.Sprintf("%s %.1f pages, %.1f without splits; the 3-D tree %.1f, or %.1f with them",
				[]string{"an instant", ". A period"}[i], r[0].Pages(), r[1].Pages(), r[2].Pages(), r[3].Pages())
			claim.Holds = claim.Holds && r[0].Pages() < min(r[1].Pages(), r[2].Pages(), r[3].Pages())
		}
		s.Claim(claim)
		return nil
	})
}

func claimPersistentHash(s *Session) error {
	candidates := []Candidate{s.candidate("persistent-hash", 1), s.candidate("linear-hash", 1)}
	return s.onLifetimes(8000, candidates, func(a *archive) error {
		loads, rows, err := a.lookups(candidates)
		if err != nil {
			return err
		}
		s.Claim(report.Claim{
			Stated:   "a query costs about 2 pages and an update 2.2; a query by plain linear hashing costs 1.5 times as many",
			Measured: fmt.Sprintf("a query %.2f and an update %.2f; plain hashing %s", rows[0].Pages(), loads[0].Pages(), times(rows[1].Pages(), rows[0].Pages())),
			Holds:    rows[0].Pages() < 2.5 && loads[0].Pages() < 2.75 && rows[1].Pages() > 1.25*rows[0].Pages(),
		})
		return nil
	})
}
