// Package offheap keeps large pointer-free arrays outside the Go heap. There
// they get huge pages, do not make the collector keep as much again in reserve,
// and go back to the system the moment they are freed.
package offheap
