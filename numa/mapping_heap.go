//go:build race || !(unix || windows)

package numa

const offHeap = false

func mapMemory(size int) ([]byte, error) { return make([]byte, size), nil }

func unmapMemory([]byte) error { return nil }
