package bench

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/internal/workload"
)

// What an experiment uses unless told otherwise. They keep each under a minute
// or so; the papers' sizes are a scale of 1.
const (
	presentObjects = 1_000_000
	pastObjects    = 100_000
	pastRounds     = 36 // three of the PASTIS paper's slots
	mostUpdates    = 250_000
	// paperRatio is the updates for each query in both papers.
	paperRatio = 1000
	paperK     = 2000 // of the PGrid paper
)

// A setup is the stream and the mix of an experiment, before it varies anything.
type setup struct {
	spec   workload.Spec
	trace  *Stream
	rounds int // to load
	mix    Phase
}

// setup returns the user's workload, or else the named one. The texas workload,
// and any experiment on it by default, asks about the past, the present and the
// future; the others ask about the present.
func (s *Session) setup(preferred string) (setup, error) { return s.setupOf(preferred, 0) }

// setupOf is setup with a default number of objects.
func (s *Session) setupOf(preferred string, defaultObjects int) (setup, error) {
	spec, err := workload.Named(cmp.Or(s.Workload, preferred))
	if err != nil {
		return setup{}, err
	}
	u := setup{trace: s.Trace, rounds: cmp.Or(s.Rounds, 1)}
	u.mix = Phase{Work: "mix", Ratio: s.ratio(paperRatio), Queries: s.mixed(rangeQuery)}
	texas := preferred == "texas" || spec.Name == "texas"
	if texas {
		u.mix.Queries = s.mixed(pastQuery, rangeQuery, predictQuery)
	}
	objects := presentObjects
	if texas || u.mix.needs()&index.History != 0 {
		objects, u.rounds = pastObjects, cmp.Or(s.Rounds, pastRounds)
	}
	if s.Scale == 0 {
		spec = spec.With(cmp.Or(defaultObjects, objects))
	}
	u.spec = s.Sized(spec)
	u.mix.Updates = s.updates(u.spec.Objects)
	if u.trace != nil {
		u.mix.Updates = cmp.Or(s.Updates, mostUpdates)
	}
	return u, nil
}

// updates returns the number of reports in a repetition. It is a round divided
// into equal parts, so that no object reports twice in one.
func (s *Session) updates(objects int) int {
	parts := (objects + mostUpdates - 1) / mostUpdates
	return cmp.Or(s.Updates, objects/parts)
}

func (u setup) stream() (Stream, error) {
	if u.trace != nil {
		return *u.trace, nil
	}
	return Generated(u.spec, u.rounds)
}

// candidates returns the user's indexes, or else all that are suitable and support
// the queries, for each of the given thread counts and ways of pinning.
// A single-threaded index runs only on one thread.
func (s *Session) candidates(needs index.Ability, threads []int, suitable func(index.Kind) bool) ([]Candidate, error) {
	kinds, err := s.chosen(needs, suitable)
	if err != nil {
		return nil, err
	}
	var candidates []Candidate
	for _, kind := range kinds {
		counts := threads
		if !kind.Parallel {
			counts = []int{1}
		}
		for _, n := range counts {
			for _, pinned := range orDefault(s.Pinned, true) {
				c := s.configured(kind, n)
				if !pinned {
					c.Config.Unpinned, c.Variant = true, "unpinned"
				}
				candidates = append(candidates, c)
			}
		}
	}
	return candidates, nil
}

// AllIndexes is the name that stands for every index that can take part.
const AllIndexes = "all"

func (s *Session) chosen(needs index.Ability, suitable func(index.Kind) bool) ([]index.Kind, error) {
	var able []index.Kind
	var names []string
	for _, kind := range s.Kinds {
		if kind.Experiment == "" && needs&^kind.Answers == 0 && (suitable == nil || suitable(kind)) {
			able, names = append(able, kind), append(names, kind.Name)
		}
	}
	if len(able) == 0 {
		return nil, errors.New("no index can take part")
	}
	if slices.Contains(s.Indexes, AllIndexes) {
		return able, nil
	}
	if len(s.Indexes) == 0 {
		return orDefault(slices.DeleteFunc(slices.Clone(able), func(k index.Kind) bool { return !s.isUsual(k, needs) }), able...), nil
	}
	for _, name := range s.Indexes {
		if !slices.Contains(names, name) {
			return nil, fmt.Errorf("no index %q can take part; choose from %s", name, strings.Join(names, ", "))
		}
	}
	return slices.DeleteFunc(able, func(k index.Kind) bool { return !slices.Contains(s.Indexes, k.Name) }), nil
}

// isUsual reports whether an index that can take part does so when the user names none.
func (s *Session) isUsual(k index.Kind, needs index.Ability) bool {
	if named := s.experiment.Defaults.Indexes; len(named) > 0 {
		return k.Guest || slices.Contains(named, k.Name)
	}
	return (!k.Historical || needs&index.Past != 0) && (!k.OnRequest || s.experiment.Name == "operations")
}

// besideEngine returns the indexes of an experiment that is about the engine: that
// and the guests, or the user's. The engine is not among those returned.
func (s *Session) besideEngine(needs index.Ability) (others []index.Kind, engine bool, err error) {
	kinds, err := s.chosen(needs, func(k index.Kind) bool { return k.Name == "engine" || k.Guest || len(s.Indexes) > 0 })
	others = slices.DeleteFunc(slices.Clone(kinds), func(k index.Kind) bool { return k.Name == "engine" })
	return others, len(others) < len(kinds), err
}

// configured returns an index with the user's cells and slots, on so many threads if it takes them.
func (s *Session) configured(kind index.Kind, threads int) Candidate {
	if !kind.Parallel {
		threads = 1
	}
	return Candidate{Kind: kind, Config: index.Config{Threads: threads, CellSize: s.CellSize, SlotLength: s.SlotLength}}
}

func orDefault[T any](chosen []T, defaults ...T) []T {
	if len(chosen) == 0 {
		return defaults
	}
	return chosen
}

// candidate returns the named index.
func (s *Session) candidate(name string, threads int) Candidate {
	kind, _ := s.kind(name)
	return s.configured(kind, threads)
}

// withCells sets the cell size, or keeps the candidate's default if metres is 0.
func (c Candidate) withCells(metres float64) Candidate {
	if metres > 0 {
		c.Config.CellSize, c.Variant = metres, fmt.Sprintf("%v m cells", metres)
	}
	return c
}

// A setting is how much an engine keeps.
type setting string

const (
	presentOnly setting = "no history"
	withHistory setting = "history"
	withStore   setting = "history and store"
)

// engine returns the engine in a setting.
func (s *Session) engine(keeps setting, threads int) Candidate {
	c := s.candidate("engine", threads)
	if c.Config.History = keeps != presentOnly; keeps == withStore {
		c.Config.Dir = s.Dir
	}
	return c
}

// onAllCores gives an engine the whole machine, however many callers it has.
func (s *Session) onAllCores(c Candidate) Candidate {
	c.Cores, c.Config.Workers = s.Report.Machine.Threads, s.Report.Machine.Threads
	return c
}
