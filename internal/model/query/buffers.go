package query

import "sync"

// Buffers is a pool of slices for the working memory of queries. A sync.Pool never
// lets go of what is in steady use, so small queries would keep the buffer of one
// huge query for good, where no limit counts it. Here a large buffer lasts only
// while queries need it. The zero value is empty.
type Buffers[T any] struct{ pool sync.Pool }

// Get returns an empty slice.
func (b *Buffers[T]) Get() *[]T {
	if s, _ := b.pool.Get().(*[]T); s != nil {
		return s
	}
	return new([]T)
}

// Put takes a slice back, at the length that its query needed.
func (b *Buffers[T]) Put(s *[]T) {
	if !Oversized(*s) {
		*s = (*s)[:0]
		b.pool.Put(s)
	}
}

// Oversized reports whether s is large, and mostly unused.
func Oversized[T any](s []T) bool {
	const small, leastShare = 1 << 14, 8
	return cap(s) > small && len(s) < cap(s)/leastShare
}
