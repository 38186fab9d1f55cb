package numa

// Safety: the address is converted within the call, which keeps its memory in place.

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

func currentCPU() int {
	var cpu uint32 // stays 0 if the call is refused
	_, _, _ = unix.RawSyscall(unix.SYS_GETCPU, uintptr(unsafe.Pointer(&cpu)), 0, 0)
	return int(cpu)
}
