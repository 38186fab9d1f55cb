// Package crashfs is a file system in memory for fault injection, as harsh as
// POSIX allows. Any change can be made to fail, and [FS.Crash] gives what a loss of
// power might leave:
//
//   - Bytes that were not synced are kept, cut short, or kept with holes.
//   - Bytes whose sync failed are lost, even if a later sync succeeded.
//   - Any of the creations, renames and removals since a directory's last sync
//     may have happened, and any may not.
package crashfs
