package query

// PollEvery is the work between two checks of a [Poller], in units of about one row
// read or one distance measured: well under a millisecond.
const PollEvery = 4096

// A Poller lets a loop of quick steps stop promptly without paying for a check at
// each. It is not safe for concurrent use.
type Poller struct {
	// Check may be nil, for never.
	Check func() error
	// Err is the first error of Check.
	Err  error
	work int
}

// Spend counts work, and reports whether to go on.
func (p *Poller) Spend(work int) bool {
	if p.work += work; p.work >= PollEvery && p.Err == nil && p.Check != nil {
		p.work, p.Err = 0, p.Check()
	}
	return p.Err == nil
}

// A StopFunc reports whether to stop. It can be a [Filter]'s Asker, and its Err a Check.
type StopFunc func() bool

// Err returns [ErrStopped] if the work is to stop, and otherwise nil.
func (stopped StopFunc) Err() error {
	if stopped() {
		return ErrStopped
	}
	return nil
}

// Stoppable wraps a comparison so that a sort can be cancelled. Once p stops, all
// elements compare equal, and the sort ends in about one more pass. The caller must
// look at p.Err afterwards.
func Stoppable[T any](p *Poller, compare func(a, b T) int) func(a, b T) int {
	return func(a, b T) int {
		if !p.Spend(1) {
			return 0
		}
		return compare(a, b)
	}
}
