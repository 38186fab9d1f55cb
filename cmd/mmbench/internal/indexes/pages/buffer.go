package pages

// A Page is the buffer's record of one page. The zero value is on disk only. It
// must not be copied after use.
type Page struct {
	newer, older *Page // nil while it is on disk only
	dirty        bool
}

// A Buffer is an LRU page buffer for one thread. A nil Buffer counts nothing, which
// suits a structure that is meant to be in memory.
type Buffer struct {
	ring          Page // its older is the newest page, and its newer the oldest
	frames, held  int
	reads, writes int64
}

// NewBuffer returns a buffer that keeps that many pages between operations.
func NewBuffer(frames int) *Buffer {
	b := &Buffer{frames: frames}
	b.ring.newer, b.ring.older = &b.ring, &b.ring
	return b
}

// Pages returns how many pages have been read from disk and written to it.
func (b *Buffer) Pages() (reads, writes int64) { return b.reads, b.writes }

// Read uses a page.
func (b *Buffer) Read(p *Page) {
	if b != nil && b.ring.older != p && !b.use(p) {
		b.reads++
	}
}

// Write changes a page, which is read first if it is not in the buffer.
func (b *Buffer) Write(p *Page) {
	b.Read(p)
	p.dirty = true
}

// Create fills a new page, for which nothing is read.
func (b *Buffer) Create(p *Page) {
	if b != nil {
		b.use(p)
		p.dirty = true
	}
}

// Free drops a page without writing it.
func (b *Buffer) Free(p *Page) {
	if p.newer != nil {
		p.unlink()
		*p = Page{}
		b.held--
	}
}

// Done ends an operation, and evicts the pages for which there is no frame.
func (b *Buffer) Done() {
	for b != nil && b.held > b.frames {
		oldest := b.ring.newer
		if oldest.dirty {
			b.writes++
		}
		b.Free(oldest)
	}
}

// use makes a page the newest, and reports whether it was in the buffer.
func (b *Buffer) use(p *Page) (hit bool) {
	if hit = p.newer != nil; hit {
		p.unlink()
	} else {
		b.held++
	}
	p.newer, p.older = &b.ring, b.ring.older
	p.older.newer, b.ring.older = p, p
	return hit
}

func (p *Page) unlink() { p.newer.older, p.older.newer = p.older, p.newer }
