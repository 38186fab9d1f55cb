package harness

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"time"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
)

// A Kind describes an index.
type Kind struct {
	// Name is typed after --index. It has letters, digits and any of - _ * +.
	Name    string
	Summary string
	Answers Ability
	// Parallel says that the index takes more than one thread.
	Parallel bool
	// Gridded says that it heeds [Config.CellSize] or [Config.SlotLength], and so joins
	// the experiments that vary them.
	Gridded    bool
	Parameters []Parameter
	// Open returns an empty index. Several may be open at once.
	Open func(Config) (Index, error)
}

// An Ability is a set of kinds of query.
type Ability uint8

// Each ability stands for an interface: Range for [RangeQuerier], and so on.
const (
	Range     = Ability(index.Range)
	Positions = Ability(index.Positions)
	Nearest   = Ability(index.Nearest)
	Past      = Ability(index.Past)
	At        = Ability(index.At)
	Predict   = Ability(index.Predict)
)

// A Parameter is a number that tunes an index. The flag --set sets it, and the
// command sweep varies it.
type Parameter struct {
	Name, Usage       string
	Default, Min, Max float64
	Whole             bool // it takes only integers
}

// A Config is what an index may know before its first report.
type Config struct {
	Threads int
	History bool // the past will be asked for, or must be kept as if it were

	Bounds  geo.Box       // holds every report
	Objects int           // no more than this many
	Silence time.Duration // no object's newest report is ever older
	Ahead   time.Duration // how far predictions look on average; 0 if there will be none

	CellSize   float64       // metres; 0 leaves it to the index
	SlotLength time.Duration // 0 leaves it to the index
	// Parameters holds the value of each of the kind's parameters, by name.
	Parameters map[string]float64
}

var validName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9*+_-]*$`)

const nameRule = "a name starts with a letter or digit, and has only those and - _ * +"

// check returns what is wrong with a kind that is to join others.
func (k Kind) check(others []index.Kind) error {
	switch {
	case !validName.MatchString(k.Name):
		return errors.New(nameRule)
	case k.Name == bench.AllIndexes || slices.ContainsFunc(others, func(o index.Kind) bool { return o.Name == k.Name }):
		return errors.New("the name is taken; choose another")
	case k.Open == nil:
		return errors.New("it has no Open")
	case k.Answers == 0 || k.Answers&^(Range|Positions|Nearest|Past|At|Predict) != 0:
		return errors.New("its Answers must be one or more of Range, Positions, Nearest, Past, At and Predict")
	}
	for i, p := range k.Parameters {
		if !validName.MatchString(p.Name) {
			return fmt.Errorf("parameter %q: %s", p.Name, nameRule)
		}
		if slices.ContainsFunc(k.Parameters[:i], func(o Parameter) bool { return o.Name == p.Name }) {
			return fmt.Errorf("parameter %s is listed twice", p.Name)
		}
		if err := index.Parameter(p).Check(p.Default); err != nil {
			return fmt.Errorf("its default %w; set Min and Max", err)
		}
	}
	return nil
}

// internal needs no adapter around the index: the benchmark's interfaces have the same methods.
func (k Kind) internal() index.Kind {
	kind := index.Kind{Name: k.Name, Summary: k.Summary, Answers: index.Ability(k.Answers), Parallel: k.Parallel, Gridded: k.Gridded, Guest: true}
	for _, p := range k.Parameters {
		kind.Parameters = append(kind.Parameters, index.Parameter(p))
	}
	kind.Open = func(c index.Config) (index.Index, error) {
		values := map[string]float64{}
		for _, p := range kind.Parameters {
			values[p.Name] = p.In(c)
		}
		return k.Open(Config{
			Threads: c.Threads, History: c.History, Bounds: c.Bounds, Objects: c.Objects, Silence: c.Silence, Ahead: c.Ahead,
			CellSize: c.CellSize, SlotLength: c.SlotLength, Parameters: values,
		})
	}
	return kind
}
