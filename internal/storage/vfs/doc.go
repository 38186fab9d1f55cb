// Package vfs is the few file operations that a store needs, behind an
// interface, so that tests can put a failing disk in their place. [OS] is the
// real one and package crashfs the failing one.
//
// The store assumes no more than POSIX promises: a file's bytes are stable after
// [Writer.Sync], its name after [FS.SyncDir], and a rename is atomic.
package vfs
