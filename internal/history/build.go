package history

import (
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/fixed"
	"github.com/mmgrid/mmgrid/internal/raw"
	"github.com/mmgrid/mmgrid/internal/segment"
	"github.com/mmgrid/mmgrid/internal/track"
)

// A sieve picks from the tracks of a part the rows that go into a segment. It
// may overwrite them.
type sieve func(tracks []fixed.Row) ([]fixed.Row, error)

// input describes the segment with the rows of the sources, or those of them
// that pass a sieve if there is one. The caller sets its Sequence.
func (c *Core) input(sources []source, keep sieve) *segment.Input {
	in := &segment.Input{
		Origin:     segment.Origin{Space: c.cfg.Space.Geo(), Arrival: track.NoTime},
		Rows:       rowsIn(sources),
		Span:       track.NoTime,
		SlotLength: geo.Time(c.cfg.SlotLength.Milliseconds()),
		Progress:   func(float64) error { return c.Err() },
	}
	for i := range sources {
		in.Span, in.Arrival = in.Span.Union(sources[i].box.Span), in.Arrival.Union(sources[i].arrival)
	}
	gatherers := make([]gatherer, min(c.cfg.Workers, mostBuilders))
	in.Tracks = func(worker int, part track.Part) ([]fixed.Row, error) {
		tracks, err := gatherers[worker].part(sources, part, track.Always)
		if err != nil || keep == nil {
			return tracks, err
		}
		return keep(tracks)
	}
	return in
}

// build returns a segment, still without a serial, whose memory the caller
// holds; or nil if there are no rows for one.
func (c *Core) build(b *segment.Builder, in *segment.Input) (*source, error) {
	image := new(raw.Buffer[byte])
	s, err := b.Build(in, image)
	if s == nil {
		image.Free()
		return nil, err
	}
	size := int64(len(s.Image()))
	c.residentBytes.Add(size)
	built := segmentSource(s, "", func() {
		c.residentBytes.Add(-size)
		image.Free()
	})
	return &built, nil
}

func segmentSource(s *segment.Segment, file string, free func()) source {
	return source{reader: s, memory: newLease(free), box: s.Bounds(), shard: allShards, arrival: s.Arrival, file: file}
}
