// Package fence turns an engine's changes into the events of its named fences,
// and delivers them to subscribers.
//
// An object is a member of a fence when its stored position is in the region and
// it carries the tags and meets the condition. Membership is kept in that state and nowhere else, so it
// cannot drift from it, and it survives a restart when the state does. Enter and
// exit alternate because of three rules, which the engine keeps:
//
//  1. Every change of an object's position or tags is made under its shard's
//     lock, and passed to [Set.Move] or [Set.Retag] before the lock is released.
//     If a fence has a condition, each change of position, velocity or values also
//     comes between [Set.AppendMemberships] and [Set.Reconcile].
//  2. Fences change only while the locks of all shards are held.
//  3. Each of these calls appends to the [Log] before it returns, and appends
//     exactly the difference between membership before and after.
//
// So the log has each object's changes in the order in which they were made.
// Nothing waits for a subscriber under those locks; see [Log.Throttle].
//
// Start with set.go, then change.go, log.go and backpressure.go.
package fence
