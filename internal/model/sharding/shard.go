// Package sharding deals objects out among shards, by ID. A shard is a range of keys,
// so one with a power of two for its number of shards is also a prefix of them.
package sharding

import "github.com/mmgrid/mmgrid/geo"

// Key scatters IDs evenly over 64 bits, no two to one key. Segment files are
// ordered by it, so it never changes.
func Key(id geo.ID) uint64 {
	k := uint64(id) * 0xbf58476d1ce4e5b9
	return (k ^ k>>31) * 0x94d049bb133111eb
}

// Of returns which of n shards an object belongs to. It spreads dense and
// strided IDs as evenly as sparse ones.
func Of(id geo.ID, n int) int { return OfKey(Key(id), n) }

// OfKey is [Of] for an object's key.
func OfKey(key uint64, n int) int { return int(key >> 32 * uint64(n) >> 32) }
