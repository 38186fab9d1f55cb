//go:build !purego && !race

package simd

import (
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

//go:generate go run -C gen . -out ../vector_amd64.s

// The bucket kernels may be called on any CPU. They take dst by its address so
// that it can stay on the caller's stack: all that is ever stored there is the
// same slice made longer, or by Go code a new one.

//go:noescape
func maskAVX512(pos []fixed.Pos, r fixed.Rect) uint64

//go:noescape
func maskAVX2(pos []fixed.Pos, r fixed.Rect) uint64

//go:noescape
func compressAVX512(dst *[]geo.ID, ids []geo.ID, among uint64)

//go:noescape
func compressAVX2(dst *[]geo.ID, ids []geo.ID, among uint64)

//go:noescape
func classifyAVX512(words []fixed.Pos, among uint64, d *Drift) (missing, unsure uint64)

//go:noescape
func classifyAVX2(words []fixed.Pos, among uint64, d *Drift) (missing, unsure uint64)

// The kernels of Select check nothing. They scan the buckets from first to last, and look
// ahead as far as horizon. They store the IDs at out, may overwrite the slack after
// them, and return their number.

//go:noescape
func selectAVX512(out *geo.ID, first, last, horizon *Bucket, r fixed.Rect) int

//go:noescape
func selectAVX2(out *geo.ID, first, last, horizon *Bucket, r fixed.Rect) int

//go:noescape
func selectLocatedAVX512(out *geo.ID, at *fixed.Pos, first, last, horizon *Bucket, r fixed.Rect) int

//go:noescape
func selectLocatedAVX2(out *geo.ID, at *fixed.Pos, first, last, horizon *Bucket, r fixed.Rect) int

// The kernels of AppendPoints take a positive multiple of four objects.

//go:noescape
func pointsAVX512(out *located, ids *geo.ID, at *fixed.Pos, n int, scale *fixed.Scale)

//go:noescape
func pointsAVX2(out *located, ids *geo.ID, at *fixed.Pos, n int, scale *fixed.Scale)

// The column kernels check nothing. They read the rows from start up to end, at
// least one, store the indexes that match at out, may overwrite the slack after
// them, and return their number.

//go:noescape
func rowsAVX512(out *uint32, pos []fixed.Pos, times []geo.Time, start, end int, r fixed.Rect, from, to geo.Time) int

//go:noescape
func rowsAVX2(out *uint32, pos []fixed.Pos, times []geo.Time, start, end int, r fixed.Rect, from, to geo.Time) int

//go:noescape
func equalAVX512(out *uint32, ids []geo.ID, start, end int, id geo.ID) int

//go:noescape
func equalAVX2(out *uint32, ids []geo.ID, start, end int, id geo.ID) int
