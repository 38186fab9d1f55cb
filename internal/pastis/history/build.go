package history

import (
	"slices"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pastis/segment"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
	"github.com/mmgrid/mmgrid/internal/sys/parallel"
)

// A compactionFilter picks, from the tracks of a part, the rows that go into the new
// segment. It may overwrite them.
type compactionFilter func(tracks []fixed.Row) ([]fixed.Row, error)

// input describes the segment with the rows of the sources, or those of them
// that pass a compactionFilter if there is one. The caller sets its Sequence.
func (c *Core) input(sources []source, keep compactionFilter) *segment.Input {
	in := &segment.Input{
		Origin:     segment.Origin{Space: c.cfg.Space.Geo(), Arrival: track.NoTime},
		Rows:       rowsIn(sources),
		Span:       track.NoTime,
		SlotLength: geo.Time(c.cfg.SlotLength.Milliseconds()),
		Progress:   c.paced(),
	}
	for i := range sources {
		in.Span, in.Arrival = in.Span.Union(sources[i].box.Span), in.Arrival.Union(sources[i].arrival)
	}
	collectors := make([]collector, min(c.cfg.Workers, mostBuilders))
	in.Tracks = func(worker int, part track.Part) ([]fixed.Row, error) {
		tracks, err := collectors[worker].part(sources, part, track.Always)
		if err != nil || keep == nil {
			return tracks, err
		}
		return keep(tracks)
	}
	return in
}

// paced returns a progress callback that makes a build yield the processor every
// millisecond, and cancels it when the core closes.
func (c *Core) paced() func(done float64) error {
	var pacer parallel.Pacer
	return func(float64) error {
		pacer.Yield(time.Millisecond)
		return c.Err()
	}
}

// build returns a segment, still without a serial, whose memory the caller
// holds; or nil if there are no rows for one.
func (c *Core) build(b *segment.Builder, in *segment.Input) (*source, error) {
	// Only a store frees images as fast as sealing makes them, and a budget has no room for a spare.
	image, recycled := new(offheap.Buffer[byte]), b == c.sealer.builders[0] && in.Part.Bits == 0 && c.cfg.Files != nil && c.cfg.Budget == 0
	if recycled {
		image = c.spareImage.take(in.Rows)
	}
	s, err := b.Build(in, image)
	if s == nil {
		image.Free()
		return nil, err
	}
	size := int64(len(s.Image()))
	c.residentBytes.Add(size)
	built := segmentSource(s, "", func() {
		if c.residentBytes.Add(-size); recycled {
			c.spareImage.put(image, s.Len(), size)
		} else {
			image.Free()
		}
	})
	return &built, nil
}

func segmentSource(s *segment.Segment, file string, free func()) source {
	return source{&sourceState{reader: s, memory: newReference(free), box: s.Bounds(), part: s.Part, arrival: s.Arrival, file: file}}
}

// builders are the working memory of builds that run side by side.
type builders []*segment.Builder

func newBuilders(n int, cfg *Config) (all builders) {
	if cfg.Small {
		n = min(n, 2)
	}
	for range n {
		all = append(all, segment.NewBuilder(min(cfg.Workers, mostBuilders)))
	}
	return all
}

// Memory returns about how many bytes they keep.
func (all builders) Memory() (bytes int64) {
	for _, b := range all {
		bytes += b.Memory()
	}
	return bytes
}

// Free gives back the working memory.
func (all builders) Free() {
	for _, b := range all {
		b.Free()
	}
}

// outputsOf returns the segments that some builds made, or frees them if one failed.
func (c *Core) outputsOf(built []*source, err error) (outputs []source, _ error) {
	for _, s := range built {
		if s != nil {
			outputs = append(outputs, *s)
		}
	}
	if err != nil {
		c.abandon(outputs)
		return nil, err
	}
	return outputs, nil
}

// attach gives each range tombstone to the output that has its object's key.
func attach(outputs []source, tombstones rangeTombstones) {
	for _, e := range tombstones {
		if i := slices.IndexFunc(outputs, func(s source) bool { return s.part.Has(track.Key(e.ID)) }); i >= 0 {
			outputs[i].tombstones = append(outputs[i].tombstones, e)
		}
	}
}
