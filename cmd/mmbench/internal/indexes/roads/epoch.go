package roads

import "github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"

func epochOf(seconds float64) index.Parameter {
	return index.Parameter{Name: "epoch", Usage: "seconds between rebuilds", Default: seconds, Min: 1, Max: 86_400}
}

// An epoch is the time for which an index has been built.
type epoch struct {
	start, end float64
	due        float64 // when it is rebuilt
}

// newEpoch returns the epoch that starts now, and covers the look-ahead beyond its length.
func (l *lane) newEpoch(length index.Parameter) epoch {
	due := l.now + length.In(l.config)
	return epoch{start: l.now, due: due, end: due + 2*l.config.Ahead.Seconds()}
}
