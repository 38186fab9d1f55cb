//go:build unix && !race

package numa

import "golang.org/x/sys/unix"

const offHeap = true

func mapMemory(size int) ([]byte, error) {
	return unix.Mmap(-1, 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
}

func unmapMemory(mapping []byte) error { return unix.Munmap(mapping) }
