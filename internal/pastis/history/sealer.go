package history

import (
	"math/bits"

	"github.com/mmgrid/mmgrid/internal/pastis/track"
	"github.com/mmgrid/mmgrid/internal/sys/parallel"
)

// mostSealBits bounds the key ranges of one sealing.
const mostSealBits = 4

// A sealer builds the segments of a run. About 3% of one build is serial, so on many cores
// it builds key ranges side by side. But each range makes queries by place slower, so it
// cuts only as many as it needs to keep up with the writers.
type sealer struct {
	builders
	// The next run is cut by this many bits of the key.
	bits uint
}

func newSealer(cfg *Config) sealer {
	mostBits := min(bits.Len(uint(cfg.Workers/mostBuilders)), mostSealBits)
	return sealer{builders: newBuilders(1<<mostBits, cfg)}
}

// adapt takes account of how many rows arrived while some were sealed. Backpressure lets
// in between a quarter and half as many.
func (s *sealer) adapt(sealed, arrived int) {
	switch {
	case arrived >= sealed/4 && 2<<s.bits <= len(s.builders):
		s.bits++
	case arrived < sealed/16 && s.bits > 0:
		s.bits--
	}
}

// buildRanges builds the segments of a frozen run, which the caller then holds. It tells
// progress the share of the work that is done.
func (c *Core) buildRanges(frozen source, serial uint64, progress func(done float64)) ([]source, error) {
	rows, cut := frozen.reader.Len(), c.sealer.bits
	if rows < c.limits.leastSeal {
		cut = 0
	}
	logBits, _ := frozen.run().LogBits()
	built := make([]*source, 1<<cut)
	err := parallel.Each(len(built), len(built), func(_, i int) (err error) {
		in := c.input([]source{frozen}, nil)
		in.Part, in.Sequence = track.Part{Number: i, Bits: cut}, [2]uint64{serial, serial}
		in.PartBits = min(track.PartBits(rows, sealPartRows), logBits)
		if yielder := in.Progress; i == 0 {
			in.Progress = func(done float64) error {
				progress(done)
				return yielder(done)
			}
		}
		if built[i], err = c.build(c.sealer.builders[i], in); built[i] != nil {
			built[i].serial = serial
			if i > 0 {
				built[i].serial = c.nextSerial()
			}
		}
		return err
	})
	return c.outputsOf(built, err)
}
