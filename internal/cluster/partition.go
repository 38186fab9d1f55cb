package cluster

import (
	"fmt"
	"hash/crc32"
	"strconv"
	"strings"
)

// Partitions is how many parts the objects are hashed to, and so the most shards.
// Sixty is shared evenly by 1 to 6, 10, 12, 15, 20 and 30 shards.
const Partitions = 60

// partitionOf is a promise to other programs that publish, and to every stream
// that has been written: it cannot change.
func partitionOf(name []byte) int { return int(crc32.ChecksumIEEE(name) % Partitions) }

// A Shard is one of Count shares of the partitions. Number counts from 1.
type Shard struct{ Number, Count int }

// ParseShard reads a shard that is written as 1/2.
func ParseShard(text string) (Shard, error) {
	number, count, _ := strings.Cut(text, "/")
	var s Shard
	s.Number, _ = strconv.Atoi(number) // what is not a number is out of range
	s.Count, _ = strconv.Atoi(count)
	if s.Number < 1 || s.Number > s.Count || s.Count > Partitions {
		return Shard{}, fmt.Errorf("want a shard such as 1/2, the first of two, and at most %d shards", Partitions)
	}
	return s, nil
}

func (s Shard) String() string { return fmt.Sprintf("%d/%d", s.Number, s.Count) }

// token names the shard within a subject.
func (s Shard) token() string { return fmt.Sprintf("%d-of-%d", s.Number, s.Count) }

// shardOf returns which of so many shards holds a partition.
func shardOf(partition, count int) Shard { return Shard{partition%count + 1, count} }

// shardsOf returns the shards that hold the named objects, or without names all.
func shardsOf(names []string, count int) (shards []Shard) {
	wanted := make(map[Shard]bool)
	for _, name := range names {
		wanted[shardOf(partitionOf([]byte(name)), count)] = true
	}
	for i := range count {
		if s := shardOf(i, count); wanted[s] || len(names) == 0 {
			shards = append(shards, s)
		}
	}
	return shards
}
