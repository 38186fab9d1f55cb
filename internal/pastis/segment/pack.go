package segment

import (
	"io"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pastis/boxtree"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
)

// A part is sorted and packed within a core's second-level cache.
const rowsPerPart = 6144

// An extent is where a chunk lies in Builder.packed.
type extent struct {
	start, size uint32
}

type packedChunk struct {
	extent
	keyPrefix uint32
	// number is first the chunk's home cell, then its number in the segment.
	number uint32
}

// An arena is a bump allocator that workers share. It is sized for the worst case; what
// is not used is never touched and takes no memory.
type arena[T any] struct {
	buffer offheap.Buffer[T]
	items  []T
	used   atomic.Int64
}

func (a *arena[T]) reset(capacity int) {
	a.items = a.buffer.Take(capacity)
	a.used.Store(0)
}

// add copies items into the arena and returns the copy and where it starts.
func (a *arena[T]) add(items []T) ([]T, int) {
	end := int(a.used.Add(int64(len(items))))
	start := end - len(items)
	copy(a.items[start:end], items)
	return a.items[start:end], start
}

func (a *arena[T]) free() {
	a.buffer.Free()
	a.items = nil
	a.used.Store(0)
}

// packInMemory is pack into the builder's own memory.
func (b *Builder) packInMemory() error {
	b.bytes.reset(b.in.Rows*maxRowBytes + slack)
	b.packed = b.bytes.items
	return b.pack(func(data []byte) (int, error) {
		_, start := b.bytes.add(data)
		return start, nil
	})
}

// packInFile is pack into a scratch file.
func (b *Builder) packInFile(scratch File) (err error) {
	b.packed, err = scratch(func(file io.Writer) error {
		var (
			mu  sync.Mutex
			end int
		)
		err := b.pack(func(data []byte) (int, error) {
			mu.Lock()
			defer mu.Unlock()
			end += len(data)
			return end - len(data), writeCached(file, data)
		})
		if err != nil {
			return err
		}
		return writeCached(file, make([]byte, slack))
	})
	return err
}

// pack cuts the tracks into chunks, encodes those, and hands their bytes to keep, which
// returns where in Builder.packed they will start.
func (b *Builder) pack(keep func([]byte) (start int, err error)) error {
	h, partBits := &b.header, track.PartBits(b.in.Rows, rowsPerPart)
	if b.in.PartBits > h.Part.Bits {
		partBits = b.in.PartBits - h.Part.Bits
	}
	b.parts = slices.Grow(b.parts[:0], 1<<partBits)[:1<<partBits]
	b.chunks.reset(min(b.in.Rows, MaxRows))
	for i := range b.workers {
		b.workers[i].info = Info{Bounds: boxtree.Empty}
	}
	var rows, chunks, bytes atomic.Int64
	err := b.each(packing, len(b.parts), func(worker, part int) error {
		tracks, err := b.in.Tracks(worker, h.Part.Sub(part, partBits))
		if err != nil {
			return err
		}
		w := &b.workers[worker]
		w.pack(tracks, h)
		if rows.Add(int64(len(tracks))) > int64(b.in.Rows) || chunks.Add(int64(len(w.chunks))) > MaxRows {
			return ErrTooManyRows
		}
		start, err := keep(w.bytes)
		for i := range w.chunks {
			w.chunks[i].start += uint32(start)
		}
		b.parts[part], _ = b.chunks.add(w.chunks)
		bytes.Add(int64(len(w.bytes)))
		return err
	})
	for i := range b.workers {
		info := &b.workers[i].info
		h.Rows, h.Tombstones, h.Objects = h.Rows+info.Rows, h.Tombstones+info.Tombstones, h.Objects+info.Objects
		h.LongestTrack = max(h.LongestTrack, info.LongestTrack)
		h.Bounds.Join(&info.Bounds)
	}
	h.chunks, h.chunkBytes = int(b.chunks.used.Load()), int(bytes.Load())
	return err
}

// ChunksFor returns how many chunks hold that many consecutive reports of one object.
func ChunksFor(reports int) int { return (reports + maxChunkRows - 1) / maxChunkRows }

func (w *worker) pack(rows []fixed.Row, h *header) {
	w.bytes, w.chunks = w.bytes[:0], w.chunks[:0]
	w.info.Rows += len(rows)
	for start, trackStart := 0, 0; start < len(rows); {
		id := rows[start].ID
		if start == 0 || rows[start-1].ID != id {
			w.info.Objects, trackStart = w.info.Objects+1, start
		}
		end := start + 1
		if rows[start].IsTombstone() {
			w.info.Tombstones++
		} else {
			for end < len(rows) && rows[end].ID == id && !rows[end].IsTombstone() {
				end++
			}
		}
		// Cut evenly: 17 rows make chunks of 9 and 8.
		for rest := rows[start:end]; len(rest) > 0; {
			n := len(rest)
			if n > maxChunkRows {
				chunks := ChunksFor(n)
				n = (n + chunks - 1) / chunks
			}
			w.addChunk(rest[:n], h)
			rest = rest[n:]
		}
		start, w.info.LongestTrack = end, max(w.info.LongestTrack, end-trackStart)
	}
}

func (w *worker) addChunk(rows []fixed.Row, h *header) {
	start := len(w.bytes)
	w.bytes = slices.Grow(w.bytes, slack)
	size := putChunk((*chunkBytes)(w.bytes[start:start+slack]), rows, &h.timeCode, &w.info.Bounds)
	w.bytes = w.bytes[:start+size]
	w.chunks = append(w.chunks, packedChunk{extent: extent{uint32(start), uint32(size)}, keyPrefix: h.keyPrefix(track.Key(rows[0].ID))})
}
