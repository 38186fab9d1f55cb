package numa

import (
	"errors"
	"io/fs"
	"math/bits"
	"os"
	"runtime"

	"golang.org/x/sys/unix"
)

// inherited is read before any thread is pinned, since a mask belongs to a
// thread and not to the process. It is empty if the system will not tell.
var inherited = func() (mask unix.CPUSet) {
	if unix.SchedGetaffinity(0, &mask) != nil {
		mask.Zero()
	}
	return mask
}()

// machine returns sysfs, the CPUs that the process may use, and the one that
// it is on.
func machine() (sysfs fs.FS, allowed []int, current int) {
	for id := range maxCPUs {
		if inherited.IsSet(id) {
			allowed = append(allowed, id)
		}
	}
	return os.DirFS("/sys/devices/system"), allowed, currentCPU()
}

// confineThread lets the calling thread run on one CPU only.
func confineThread(cpu int) (restore func() error, err error) {
	if cpu < 0 || !inherited.IsSet(cpu) {
		return nil, errors.New("it is not in the process's CPU mask; take one that Discover lists")
	}
	var before, only unix.CPUSet
	if err := unix.SchedGetaffinity(0, &before); err != nil {
		return nil, err
	}
	only.Set(cpu)
	if err := unix.SchedSetaffinity(0, &only); err != nil {
		return nil, err
	}
	return func() error { return unix.SchedSetaffinity(0, &before) }, nil
}

const (
	// preferNode is MPOL_PREFERRED. Under MPOL_BIND a full node would get the
	// process killed while the others had room.
	preferNode = 1
	// maxNodes is the most that Linux can be built for.
	maxNodes = 1024
)

// place asks that untouched memory be backed by huge pages and from the node.
// Both are hints, so a refusal is no error.
func place(memory []byte, node int) {
	if len(memory) >= hugePage {
		_ = unix.Madvise(memory, unix.MADV_HUGEPAGE)
	}
	if node < 0 || node >= maxNodes {
		return
	}
	var pinner runtime.Pinner
	defer pinner.Unpin()
	mask := make([]uint, maxNodes/bits.UintSize)
	mask[node/bits.UintSize] = 1 << (node % bits.UintSize)
	// The kernel reads one bit fewer than it is told to.
	_, _, _ = unix.Syscall6(unix.SYS_MBIND, address(memory), uintptr(len(memory)),
		preferNode, pinnedAddress(&pinner, mask), maxNodes+1, 0)
}

// pinnedAddress returns the address of s, which holds until pinner is unpinned.
func pinnedAddress(pinner *runtime.Pinner, s []uint) uintptr {
	pinner.Pin(&s[0])
	return address(s)
}
