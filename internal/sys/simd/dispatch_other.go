//go:build !amd64 || purego || race

package simd

import (
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

func detect() kernel { return portable }

func mask(pos []fixed.Pos, r fixed.Rect) uint64 { return maskGo(pos, r) }

func selectIDs(dst []geo.ID, buckets []Bucket, n int, r fixed.Rect) []geo.ID {
	return selectGo(dst, buckets[:n], r)
}

func compress(dst, ids []geo.ID, among uint64) []geo.ID { return appendChosen(dst, ids, among) }

func rows(dst []uint32, pos []fixed.Pos, times []geo.Time, r fixed.Rect, from, to geo.Time) []uint32 {
	return rowsGo(dst, pos, times, r, from, to)
}

func equal(dst []uint32, ids []geo.ID, id geo.ID) []uint32 { return equalGo(dst, ids, id) }
