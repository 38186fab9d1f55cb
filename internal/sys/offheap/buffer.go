package offheap

// Below leastMapped bytes, a mapping of its own is not worth two system calls.
const leastMapped = 256 << 10

// A Buffer is a reusable array of elements without pointers. A large one is
// outside the Go heap, where it gets huge pages, does not make the collector keep
// as much again in reserve, and goes back to the system the moment it is freed.
// The zero value is empty.
type Buffer[T any] struct {
	array Array[T]
}

// Take returns n elements with arbitrary contents, in the memory of the last
// call if that is large enough. They last until the next Take or Free.
func (b *Buffer[T]) Take(n int) []T {
	if had := len(b.array.Items); n > had {
		room := n
		if had > 0 {
			room += n / 4 // one that grew once will again, and untouched pages are free
		}
		if b.Free(); room*sizeOf[T]() < leastMapped {
			b.array.Items = make([]T, room)
		} else {
			b.array = Make[T](room, -1)
		}
	}
	return b.array.Items[:n:n]
}

// Free gives the memory back and leaves the buffer empty.
func (b *Buffer[T]) Free() {
	b.array.Free()
	b.array = Array[T]{}
}
