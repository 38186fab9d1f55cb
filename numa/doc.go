// Package numa places work and memory on the machine: [Discover] lists the
// CPUs that workers should take, [Pin] holds a goroutine on one of them, and
// [Alloc] gives it memory on that CPU's node, which the collector never scans.
//
// Placement only makes a program faster, so every function is usable where it
// is not to be had. On systems other than Linux, and in containers that hide
// sysfs or refuse the system calls, the machine looks like a single node, Pin
// returns an error and leaves the goroutine free, and Alloc returns memory
// from wherever the system likes.
//
// Start reading at topology.go and memory.go.
package numa
