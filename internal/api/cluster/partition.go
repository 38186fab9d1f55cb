package cluster

import (
	"fmt"
	"hash/crc32"
	"strconv"
	"strings"

	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/catalog/names"
)

// Partitions is how many parts the objects are hashed to, and so the most shards.
// It is shared evenly by 1 to 4, 6, 8 and 12. More would cut a batch into more
// messages, and JetStream's work goes by the message.
const Partitions = 24

// partitionOf is a promise to other programs that publish, and to every stream
// that has been written: it cannot change.
func partitionOf(name string) int {
	if id, ok := names.Number(name); ok {
		return partitionOfNumber(uint64(id))
	}
	return partitionOfNumber(uint64(crc32.ChecksumIEEE([]byte(name))))
}

// partitionOfRow returns the partition of the object of row i.
func partitionOfRow(b *write.Batch, i int) int {
	if b.IsNamed(i) {
		return partitionOf(b.Names[i])
	}
	return partitionOfNumber(uint64(b.Reports[i].ID))
}

// partitionOfNumber is Fibonacci hashing. Hashing a number's digits, as those of
// any other name, would take a quarter of all the time that a report costs.
func partitionOfNumber(n uint64) int { return int(n * 0x9E3779B97F4A7C15 >> 32 % Partitions) }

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

// shardsOf returns the shards that hold the named objects, or all if none is named.
func shardsOf(objects []string, count int) (shards []Shard) {
	wanted := make(map[Shard]bool)
	for _, name := range objects {
		wanted[shardOf(partitionOf(name), count)] = true
	}
	for i := range count {
		if s := shardOf(i, count); wanted[s] || len(objects) == 0 {
			shards = append(shards, s)
		}
	}
	return shards
}
