package history

import (
	"sync"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/internal/sys/offheap"
)

// A spareImage is the memory of a segment that has gone to its file, kept for the next
// sealing. Faulting in fresh memory can cost half as much as building the segment.
type spareImage struct {
	bytes atomic.Int64

	mu     sync.Mutex
	image  *offheap.Buffer[byte]
	rows   int  // of the segment that it held
	wanted bool // there has been a build since the last shrink
}

// take returns memory for a segment. That is the spare only if it held about as many rows,
// since what a smaller segment leaves unused would not be counted.
func (s *spareImage) take(rows int) *offheap.Buffer[byte] {
	s.mu.Lock()
	defer s.mu.Unlock()
	image := s.image
	if s.wanted = true; image == nil || rows < s.rows-s.rows/16 {
		return new(offheap.Buffer[byte])
	}
	s.image = nil
	s.bytes.Store(0)
	return image
}

// put makes an image the spare, or frees it.
func (s *spareImage) put(image *offheap.Buffer[byte], rows int, bytes int64) {
	s.mu.Lock()
	if s.wanted {
		s.image, s.rows, image = image, rows, s.image
		s.bytes.Store(bytes)
	}
	s.mu.Unlock()
	if image != nil {
		image.Free()
	}
}

// shrink frees the spare, and keeps no other until the next take.
func (s *spareImage) shrink() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.image != nil {
		s.image.Free()
	}
	s.image, s.wanted = nil, false
	s.bytes.Store(0)
}
