package command

import (
	"testing"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/benchtest"
)

func TestEveryIndexAnswersRightly(t *testing.T) {
	for _, kind := range Kinds() {
		// The short run is for the race detector, to which a rarely run index for one thread shows nothing.
		if idle := testing.Short() && kind.OnRequest && !kind.Parallel; kind.Experiment == "" && !idle {
			t.Run(kind.Name, func(t *testing.T) { benchtest.Answers(t, kind) })
		}
	}
}
