package parallel

import (
	"runtime"
	"sync/atomic"
	"time"
)

// A Pacer is cooperative scheduling for long work. Left to itself, Go's scheduler lets
// such work keep a writer or a query waiting for 10 to 20 ms. The zero Pacer is ready,
// and several goroutines may share one.
type Pacer struct {
	resumed atomic.Int64 // since origin; 0 before the first call
}

var origin = time.Now()

// Yield gives the processor up if a time slice has passed since that last happened.
// Of the goroutines that share the pacer, only one does.
func (p *Pacer) Yield(slice time.Duration) {
	last, now := p.resumed.Load(), int64(time.Since(origin))
	if last == 0 {
		p.resumed.CompareAndSwap(0, now)
	} else if now-last > int64(slice) && p.resumed.CompareAndSwap(last, now) {
		runtime.Gosched()
		p.resumed.Store(int64(time.Since(origin)))
	}
}
