package journal

import "time"

// Where they must share a core, writers and a snapshot take turns of about these lengths.
const writersTurn, snapshotTurn = 250 * time.Microsecond, time.Millisecond

// MakeWay is cooperative scheduling, for a writer that holds no lock and has made a few
// dozen changes or more. If the log or a snapshot has work, one writer in each
// writersTurn yields its processor. When writers fill all cores, the scheduler would
// otherwise give that work one step in 10 ms, and it would fall behind until they had to wait.
func (j *Journal) MakeWay() {
	if j.reading.Load() > 0 || j.log != nil && j.log.HasBacklog() {
		j.writers.Yield(writersTurn)
	}
}
