//go:build !amd64 || purego || race

package simd

import (
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/fixed"
)

func detect() kernel { return portable }

func mask(pos []fixed.Pos, r fixed.Rect) uint64 { return maskGo(pos, r) }

func selectIDs(dst, ids []geo.ID, pos []fixed.Pos, among uint64, r fixed.Rect) []geo.ID {
	return appendChosen(dst, ids, among&maskGo(pos, r))
}

func compress(dst, ids []geo.ID, among uint64) []geo.ID { return appendChosen(dst, ids, among) }

func rows(dst []uint32, pos []fixed.Pos, times []geo.Time, r fixed.Rect, from, to geo.Time) []uint32 {
	return rowsGo(dst, pos, times, r, from, to)
}

func equal(dst []uint32, ids []geo.ID, id geo.ID) []uint32 { return equalGo(dst, ids, id) }
