// Package sharding hash-partitions objects among shards, by ID. Start with [Of].
package sharding
