//go:build !race

package numa

import "golang.org/x/sys/windows"

const offHeap = true

func mapMemory(size int) ([]byte, error) {
	start, err := windows.VirtualAlloc(0, uintptr(size), windows.MEM_RESERVE|windows.MEM_COMMIT, windows.PAGE_READWRITE)
	if err != nil {
		return nil, err
	}
	return bytesAt(start, size), nil
}

func unmapMemory(mapping []byte) error {
	return windows.VirtualFree(address(mapping), 0, windows.MEM_RELEASE)
}
