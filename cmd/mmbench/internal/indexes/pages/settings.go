package pages

import "github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"

// The parameters of every index that counts pages.
var (
	Size  = index.Parameter{Name: "page", Usage: "bytes in a page", Default: 4096, Min: 256, Max: 65536, Whole: true}
	Share = index.Parameter{Name: "buffer", Usage: "size of the page buffer, in percent of the pages that a tree of points fills", Default: 1, Max: 1000}
)

const (
	// PointBytes is an ID and a position.
	PointBytes  = 16
	headerBytes = 16
	// usualFill is how full the pages of a tree are after random insertions.
	usualFill = 0.7
)

// Capacity returns how many entries of a size fit in a page, and at least 4.
func Capacity(c index.Config, entryBytes int) int {
	return max((Size.IntIn(c)-headerBytes)/entryBytes, 4)
}

// Open returns the buffer of a configuration. Its size depends on the objects alone,
// so that indexes with the same setting have the same memory.
func Open(c index.Config) *Buffer {
	filled := float64(c.Objects) / (usualFill * float64(Capacity(c, PointBytes)))
	return NewBuffer(int(filled*Share.In(c)/100 + 0.5))
}
