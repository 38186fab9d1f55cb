// Package cluster makes engines on several machines one [backend.Backend]. Order,
// replication and delivery are JetStream's.
//
//	write ─partition→ the stream ─tail→ follower ─Advance→ engine ─outbox→ events
//	query ─read barrier→ the stream
//	      └─find, peer stream→ one replica of each shard that has passed the barrier ─Merge→ rows
//
// It rests on four invariants:
//
//  1. A store holds exactly the stream's messages for its shard up to its
//     position. The position moves in the same [engine.Engine.Advance] as the data,
//     and never past a message that has been deleted or is of an unknown format.
//     See follow.go.
//  2. What a message does depends only on the stream, not on a node's clock, its
//     memory or how messages were grouped, so replicas agree. See apply.go and memory.go.
//  3. A query first puts a read barrier in the stream, and only a node that has
//     applied it answers. It therefore sees every write acknowledged before it.
//  4. An event is published before the position passes its cause, and only as the
//     successor of the shard's last one. See outbox.go.
//
// Start with node.go, then ingest.go, follow.go and ask.go. What is stored in
// JetStream is in message.go.
package cluster
