package command

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
)

// parseTuning reads the settings of --set.
func (p *invocation) parseTuning() error {
	for _, text := range p.tuning {
		name, number, _ := strings.Cut(text, "=")
		value, err := strconv.ParseFloat(number, 64)
		if err != nil {
			return fmt.Errorf("--set %s is not NAME=NUMBER or INDEX.NAME=NUMBER", text)
		}
		t := bench.Tuning{Parameter: name, Value: value}
		if kind, parameter, ok := strings.Cut(name, "."); ok {
			t.Index, t.Parameter = kind, parameter
		}
		if err := p.checkTuning(t.Index, t.Parameter, value); err != nil {
			return fmt.Errorf("--set %s: %w", text, err)
		}
		p.Tuning = append(p.Tuning, t)
	}
	return nil
}

// checkTuning returns an error unless one of the chosen indexes has the parameter,
// and all that have it take the values. If only is not empty, no other index counts.
func (p *invocation) checkTuning(only, name string, values ...float64) error {
	kinds := slices.DeleteFunc(slices.Clone(p.Kinds), func(k index.Kind) bool {
		chosen := len(p.Indexes) == 0 || slices.Contains(p.Indexes, bench.AllIndexes) || slices.Contains(p.Indexes, k.Name)
		_, has := k.Parameter(name)
		return !chosen || !has || only != "" && k.Name != only
	})
	if len(kinds) == 0 {
		return fmt.Errorf("no chosen index has the parameter %q; list --parameters shows them", strings.TrimPrefix(only+"."+name, "."))
	}
	for _, kind := range kinds {
		parameter, _ := kind.Parameter(name)
		for _, value := range values {
			if err := parameter.Check(value); err != nil {
				return fmt.Errorf("for %s, %w", kind.Name, err)
			}
		}
	}
	return nil
}
