//go:build !purego && !race

package simd

import (
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/fixed"
)

//go:generate go run -C gen . -out ../vector_amd64.s

// The kernels check nothing. They read only the elements named by the bits of
// among, or those from start up to end, which must be at least one. Those that
// take out store their results there, may overwrite the slack after them, and
// return their number.

//go:noescape
func maskAVX2(pos *fixed.Pos, among uint64, r fixed.Rect) uint64

//go:noescape
func maskAVX512(pos *fixed.Pos, among uint64, r fixed.Rect) uint64

//go:noescape
func selectAVX2(out, ids *geo.ID, pos *fixed.Pos, among uint64, r fixed.Rect) int

//go:noescape
func selectAVX512(out, ids *geo.ID, pos *fixed.Pos, among uint64, r fixed.Rect) int

//go:noescape
func compressAVX2(out, ids *geo.ID, among uint64) int

//go:noescape
func compressAVX512(out, ids *geo.ID, among uint64) int

//go:noescape
func rowsAVX2(out *uint32, pos *fixed.Pos, times *geo.Time, start, end int, r fixed.Rect, from, to geo.Time) int

//go:noescape
func rowsAVX512(out *uint32, pos *fixed.Pos, times *geo.Time, start, end int, r fixed.Rect, from, to geo.Time) int

//go:noescape
func equalAVX2(out *uint32, ids *geo.ID, start, end int, id geo.ID) int

//go:noescape
func equalAVX512(out *uint32, ids *geo.ID, start, end int, id geo.ID) int
