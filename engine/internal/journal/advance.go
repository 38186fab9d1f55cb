package journal

import (
	"errors"
	"maps"

	"github.com/mmgrid/mmgrid/internal/storage/record"
)

var errAborted = errors.New("an Advance failed part way, so nothing more is stored; close the engine and open it again")

// Advance runs apply and, if that succeeds, sets a stream's position. A crash keeps all
// that is appended meanwhile, or none of it. Advances of different streams run at once.
// First admit may refuse the call, or wait for a checkpoint.
func (j *Journal) Advance(stream string, position uint64, admit, apply func() error) error {
	j.gate.takeTurn(stream)
	defer j.gate.endTurn(stream)
	if err := admit(); err != nil {
		return err
	}
	j.gate.enter(stream)
	defer j.gate.leave(stream)
	if j.aborted.Load() {
		return errAborted
	}
	applied := false
	defer func() { // also if apply panics
		if !applied && j.config.Replica {
			j.abort()
		}
	}()
	if err := apply(); err != nil {
		return err
	}
	if applied = true; j.aborted.Load() { // by another of its group
		return errAborted
	}
	if j.log != nil {
		j.log.AppendShared(record.Position, record.AppendLabel(nil, position, stream))
	}
	j.setPosition(stream, position)
	return nil
}

// abort ends the running group of Advances like a crash within it.
func (j *Journal) abort() {
	if j.aborted.Store(true); j.log != nil {
		j.log.Abort(errAborted)
	}
}

// InAdvance reports whether an Advance is running, whose changes must not be refused.
func (j *Journal) InAdvance() bool { return j.inAdvance.Load() }

func (j *Journal) hold() {
	if j.inAdvance.Store(true); j.log != nil && !j.aborted.Load() {
		j.log.Hold()
	}
}

func (j *Journal) release() {
	if j.inAdvance.Store(false); j.log != nil && !j.aborted.Load() {
		j.log.Release()
	}
}

func (j *Journal) awaitsRelease() bool { return j.log != nil && j.log.AwaitsRelease() }

func (j *Journal) setPosition(stream string, position uint64) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.positions[stream] = position
}

// Position returns how far a stream has been applied.
func (j *Journal) Position(stream string) uint64 {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.positions[stream]
}

func (j *Journal) allPositions() map[string]uint64 {
	j.mu.Lock()
	defer j.mu.Unlock()
	return maps.Clone(j.positions)
}
