package bench

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/numa"
)

// What experiments vary that also has a flag of its own.
const (
	byThreads  = "threads"
	byObjects  = "objects"
	byRatio    = "updates a query"
	byInterval = "seconds between reports"
	byWindow   = "km²"
	byK        = "k"
	byPast     = "percent of history"
	byCell     = "cell metres"
	bySlot     = "slot minutes"
)

// alone is the default ratio of an experiment that does not mix updates and queries.
const alone = "none: updates and queries run apart"

func values(v ...float64) Settings { return Settings{Values: v} }

var hardwareThreads = sync.OnceValue(func() int { return len(numa.Discover().CPUs) })

// threadCounts returns the powers of two below the machine's threads, that number, and any more.
func threadCounts(more ...int) (counts []float64) {
	for n := 1; n < hardwareThreads(); n *= 2 {
		counts = append(counts, float64(n))
	}
	for _, n := range append([]int{hardwareThreads()}, more...) {
		counts = append(counts, float64(n))
	}
	return counts
}

// flagOf returns the flag that sets what an experiment varies, and its setting or 0.
func (s *Settings) flagOf(varies string) (flag string, value float64) {
	switch varies {
	case byRatio:
		return "ratio", float64(s.Ratio)
	case byInterval:
		return "interval", s.Interval.Seconds()
	case byWindow:
		return "window", s.Window
	case byK:
		return "k", float64(s.K)
	case byPast:
		return "past", s.Past
	case byCell:
		return "cell-size", s.CellSize
	case bySlot:
		return "slot-length", s.SlotLength.Minutes()
	case byThreads:
		return "threads", 0
	}
	return "", 0
}

// completeFor fills in what the user left to an experiment. The flag of what it
// varies stands for one value.
func (s *Session) completeFor(e Experiment) {
	if flag, value := s.flagOf(e.Varies); value != 0 && len(s.Values) > 0 {
		s.Note("In %s, --values overrides --%s.", e.Name, flag)
	} else if value != 0 {
		s.Values = []float64{value}
	}
	d := e.Defaults
	s.Workload, s.Rounds = cmp.Or(s.Workload, d.Workload), cmp.Or(s.Rounds, d.Rounds)
	s.Values, s.Threads, s.Queries = orDefault(s.Values, d.Values...), orDefault(s.Threads, d.Threads...), orDefault(s.Queries, d.Queries...)
	if s.Scale == 0 {
		s.Objects = cmp.Or(s.Objects, d.Objects)
	}
}

// DefaultsByFlag returns what the experiment takes for each flag that is not given.
func (e Experiment) DefaultsByFlag() map[string]string {
	d := e.Defaults
	flags := map[string]string{
		"workload": cmp.Or(d.Workload, "germany"), "threads": strconv.Itoa(hardwareThreads()), "queries": "range",
		"objects": fmt.Sprintf("%d, or %d with a past", presentObjects, pastObjects), "rounds": fmt.Sprintf("1, or %d with a past", pastRounds),
	}
	if d.Workload == "texas" {
		flags["objects"], flags["rounds"], flags["queries"] = strconv.Itoa(pastObjects), strconv.Itoa(pastRounds), "past,range,predict"
	}
	for flag, text := range map[string]string{
		"values":  listed(d.Values, func(v float64) string { return strconv.FormatFloat(v, 'f', -1, 64) }),
		"threads": listed(d.Threads, strconv.Itoa), "queries": listed(d.Queries, index.Ability.String), "index": strings.Join(d.Indexes, ","),
		"objects": strconv.Itoa(d.Objects), "rounds": strconv.Itoa(d.Rounds),
	} {
		if text != "" && text != "0" {
			flags[flag] = text
		}
	}
	if flag, _ := d.flagOf(e.Varies); flag != "" {
		flags[flag] = "each of --values"
	}
	maps.Copy(flags, e.Usual)
	return flags
}

func listed[T any](items []T, text func(T) string) string {
	var words []string
	for _, item := range items {
		words = append(words, text(item))
	}
	return strings.Join(words, ",")
}

// heed records which of the user's parameters have a part in a trial.
func (s *Session) heed(t *Trial) {
	s.heeded["interval"] = true
	for _, p := range t.Phases {
		s.heeded["ratio"] = s.heeded["ratio"] || p.Updates > 0 && len(p.Queries) > 0
		for _, q := range p.Queries {
			s.heeded["window"] = s.heeded["window"] || q.Kind != index.Nearest
			s.heeded["queries"] = s.heeded["queries"] || slices.Contains(s.Queries, q.Kind)
			if q.Last == 0 {
				s.heeded[map[index.Ability]string{index.Nearest: "k", index.Past: "past", index.Predict: "ahead", index.PredictDuring: "ahead", index.At: "max-age"}[q.Kind]] = true
			}
		}
	}
}

// noteUnheeded names the parameters that the user set in vain.
func (s *Session) noteUnheeded(user Settings) {
	given := map[string]bool{
		"interval": user.Interval != 0, "ratio": user.Ratio != 0, "window": user.Window != 0, "queries": len(user.Queries) > 0,
		"k": user.K != 0, "past": user.Past != 0, "ahead": user.Ahead != 0, "max-age": user.MaxAge != 0,
	}
	for _, t := range user.Tuning {
		given[t.flag()] = true
	}
	for _, flag := range slices.Sorted(maps.Keys(given)) {
		if given[flag] && !s.heeded[flag] {
			s.Note("Nothing in %s depends on --%s.", s.experiment.Name, flag)
		}
	}
}
