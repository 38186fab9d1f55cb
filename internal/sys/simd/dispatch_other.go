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

func selectLocated(ids []geo.ID, at []fixed.Pos, buckets []Bucket, n int, r fixed.Rect) ([]geo.ID, []fixed.Pos) {
	return selectLocatedGo(ids, at, buckets[:n], r)
}

func classify(words []fixed.Pos, among uint64, d *Drift) (missing, unsure uint64) {
	return classifyGo(words, among, d)
}

func points([]located, []geo.ID, []fixed.Pos, *fixed.Space) (done int) { return 0 }

func compress(dst, ids []geo.ID, among uint64) []geo.ID { return appendChosen(dst, ids, among) }

func rows(dst []uint32, pos []fixed.Pos, times []geo.Time, r fixed.Rect, from, to geo.Time) []uint32 {
	return rowsGo(dst, pos, times, r, from, to)
}

func equal(dst []uint32, ids []geo.ID, id geo.ID) []uint32 { return equalGo(dst, ids, id) }
