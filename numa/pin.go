package numa

import (
	"fmt"
	"runtime"
	"sync"
)

// Pin locks the calling goroutine to its thread, and that thread to the CPU
// with the given ID, until the same goroutine calls unpin or ends. Goroutines
// that it starts meanwhile are not pinned.
//
// Pin fails for a CPU outside the mask that the process inherited, where the
// system refuses, and on systems other than Linux, where the error wraps
// [errors.ErrUnsupported]. The goroutine is then as free as before and unpin
// does nothing, so a caller may ignore the error and carry on.
func Pin(cpu int) (unpin func(), err error) {
	runtime.LockOSThread()
	restore, err := confineThread(cpu)
	if err != nil {
		runtime.UnlockOSThread()
		return func() {}, fmt.Errorf("numa: cannot pin to CPU %d: %w", cpu, err)
	}
	return sync.OnceFunc(func() {
		// A thread that is still confined must not serve other goroutines.
		// Left locked, it ends with this one.
		if restore() == nil {
			runtime.UnlockOSThread()
		}
	}), nil
}

// Current returns the ID of the CPU that the caller was running on just now, or 0
// where the system will not tell.
func Current() int { return currentCPU() }
