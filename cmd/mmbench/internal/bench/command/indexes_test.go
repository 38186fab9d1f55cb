package command

import (
	"testing"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/benchtest"
)

func TestEveryIndexAnswersRightly(t *testing.T) {
	for _, kind := range Kinds() {
		if kind.Experiment == "" {
			t.Run(kind.Name, func(t *testing.T) { benchtest.Answers(t, kind) })
		}
	}
}
