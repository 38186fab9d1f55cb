// Package simd scans columns with the widest vector instructions that the CPU
// has. Each scan has three kernels that give the same answers: AVX-512, AVX2
// and Go. The best is chosen when the program starts; builds for other
// architectures, with the purego tag or with -race have only the Go one.
//
// [Mask], [Compress] and [Classify] take one bucket of at most 64 elements, and [Select] many,
// which writers may store into atomically meanwhile. Each element is read once
// and whole, but different elements, and an element's ID and position, are read
// at different instants. [Rows] and [Equal] take columns of any length that
// nobody is writing. No kernel reads past the length of a slice, and Select
// no further than [Overread].
//
// A function that appends to dst may also overwrite dst's spare capacity.
//
// Start at portable.go, which says what each kernel means. The assembly for
// amd64 is written by the program in gen, a module of its own: run go generate.
package simd
