package fence

// Backpressure: after its change, with no lock held, a writer waits while a patient
// reader is more than maxLag events behind. Two things are promised:
//
//	A. A slow loop body slows writers, so that it misses nothing in bounded memory.
//	B. The body's own updates never wait for it, however many they are.
//
// No rule that ignores who is calling keeps both. Take a body that makes n updates
// before it returns, and a body that blocks while another goroutine makes the same n.
// The log sees the same calls in the same order. B lets none of the first wait, and for
// a large n, A needs one of the second to. A credit for a reader that is in its body
// only moves the n at which B fails, and the body then waits out its whole patience.
//
// An update takes no argument that could name its caller, so the goroutine itself must
// tell. Of the ways that Go has, only a marker frame on the stack is both documented
// and harmless:
//
//   - A goroutine's ID has to be parsed from a traceback, whose format is not promised.
//   - Profiler labels can be read back only with go:linkname, and are inherited.
//   - A thread's ID needs LockOSThread, which is fatal in a loop run by iter.Pull.
//
// The marker exempts the body of any reader, since two that wrote could otherwise wait
// for each other. A body that hands its update to another goroutine is not recognised.
// That wait ends when the reader counts as stalled.

import (
	"runtime"
	"slices"
	"time"
)

// Throttle waits while a patient reader is far behind. The caller holds no lock.
// Only a writer that is about to wait pays for the look at its stack.
func (l *Log) Throttle() {
	if l.lagging.Load() && !hasMarker() {
		l.awaitLaggards()
	}
}

// laggard returns a reader that writers have to wait for, or nil.
func (l *Log) laggard() *Reader {
	if i := slices.IndexFunc(l.patient, func(r *Reader) bool { return !r.stalled && l.last-r.cursor > maxLag }); i >= 0 {
		return l.patient[i]
	}
	return nil
}

// awaitLaggards returns when each patient reader has caught up, stalled or closed.
func (l *Log) awaitLaggards() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for r := l.laggard(); r != nil && !l.closed.Load(); r = l.laggard() {
		caughtUp, taken := l.caughtUp.await(), r.taken.Load()
		l.mu.Unlock()
		timer, stalled := time.NewTimer(r.patience), false
		select {
		case <-caughtUp:
		case <-timer.C:
			stalled = r.taken.Load() == taken
		}
		timer.Stop()
		l.mu.Lock()
		if stalled {
			r.stalled = true
			l.caughtUp.raise()
		}
	}
	l.lagging.Store(false)
}

// withMarker calls do below the frame that hasMarker looks for.
//
//go:noinline
func withMarker(do func()) { do() }

// markerEntry is the address of withMarker's code. It is found the way hasMarker finds
// it, so it depends on no name, nor on what the compiler inlines into that frame.
var markerEntry = func() (entry uintptr) {
	withMarker(func() {
		var caller [1]uintptr
		runtime.Callers(2, caller[:]) // 0 is Callers, and 1 this function.
		entry = entryOf(caller[0])
	})
	return entry
}()

// hasMarker reports whether the calling goroutine is inside withMarker.
func hasMarker() bool {
	var callers [64]uintptr
	for skip := 0; ; skip += len(callers) {
		n := runtime.Callers(skip, callers[:])
		if slices.ContainsFunc(callers[:n], func(pc uintptr) bool { return entryOf(pc) == markerEntry }) {
			return true
		}
		if n < len(callers) {
			return false
		}
	}
}

// entryOf returns the start of the function that holds a return address, or 0 if that
// is not Go code.
func entryOf(pc uintptr) uintptr {
	if f := runtime.FuncForPC(pc - 1); f != nil {
		return f.Entry()
	}
	return 0
}
