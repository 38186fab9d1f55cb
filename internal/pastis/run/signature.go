package run

import (
	"math/bits"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
)

// A shorter fragment is scanned as quickly as its signature is read.
const leastSignedRows = 64

// A signature is a bit-sliced Bloom filter over a full fragment. The rows form 64 groups,
// and bit g of each word belongs to the filter of group g. So two loads tell which few
// groups may hold an object.
type signature struct {
	words     []fixed.Pos
	groupRows int
}

// Sign gives a signature to each full fragment that lacks one, and calls pause after each log
// that had some. One goroutine at a time may call it.
func (r *Run) Sign(pause func()) {
	for log := range r.logs {
		signed := false
		for f := r.logs[log].Load(); f != nil && f.signature.Load() == nil; f = f.previous {
			if f.room >= leastSignedRows && f.len() == int(f.room) {
				f.signature.Store(r.sign(extent{f, f.start, f.start + address(f.room)}.ids()))
				signed = true
			}
		}
		if signed {
			pause()
		}
	}
}

func (r *Run) sign(ids []geo.ID) *signature {
	s := &signature{groupRows: (len(ids) + 63) / 64}
	s.words, _ = r.signing.take(r, max(1<<bits.Len(uint(len(ids)-1))/2, blockWords))
	clear(s.words)
	for group := fixed.Pos(1); len(ids) > 0; group <<= 1 {
		n := min(s.groupRows, len(ids))
		for _, id := range ids[:n] {
			a, b := s.probes(id)
			*a |= group
			*b |= group
		}
		ids = ids[n:]
	}
	return s
}

// probes returns an object's two words, which share a cache line.
func (s *signature) probes(id geo.ID) (a, b *fixed.Pos) {
	key := track.Key(id)
	i := key >> 32 & uint64(len(s.words)-1)
	return &s.words[i], &s.words[i^(key>>24&7|1)]
}

// groups returns a bit for each group that may hold the object.
func (s *signature) groups(id geo.ID) uint64 {
	a, b := s.probes(id)
	return uint64(*a & *b)
}
