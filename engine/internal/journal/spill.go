package journal

import "io"

// MakeRoom is for a writer that finds memory over its limit. It returns when no
// more segments are in memory than are allowed, or with why they cannot leave.
func (j *Journal) MakeRoom() error {
	if j.log == nil || !j.resident.Load() {
		return nil
	}
	if err := j.lastFailure(); err != nil {
		return err
	}
	j.writing.Lock()
	defer j.writing.Unlock()
	if j.closed {
		return ErrClosed
	}
	if err := j.spill(); err != nil {
		return j.recordOutcome(err)
	}
	return nil
}

// spill evicts the oldest segments to their files and maps those, until the rest fit
// their allowance. The caller holds writing.
func (j *Journal) spill() error {
	past := j.state.Past
	if past == nil || !j.resident.Swap(false) {
		return nil
	}
	sealed := past.Sealed()
	defer sealed.Release()
	var resident int64
	for _, s := range sealed.Segments {
		if s.File == "" {
			resident += int64(len(s.Image))
		}
	}
	defer func() {
		if resident > 0 {
			j.resident.Store(true)
		}
	}()
	allowance := j.state.Allowance()
	for _, s := range sealed.Segments {
		if s.File != "" || resident <= allowance {
			continue
		}
		if err := put(j.store, s); err != nil {
			return j.cannotWrite(err)
		}
		m := j.store.MapSegment(s.Serial)
		if m.Err != nil {
			return m.Err
		}
		if err := past.Replace(s.Serial, m.Path, m.Image, m.Unmap); err != nil {
			return err
		}
		resident -= int64(len(s.Image))
	}
	return nil
}

// Draft implements [history.Files].
func (j *Journal) Draft(serial uint64, scratch bool, write func(io.Writer) error) (file string, image []byte, unmap func(), err error) {
	m := j.store.Draft(serial, scratch, write)
	return m.Path, m.Image, m.Unmap, j.cannotWrite(m.Err)
}

// Discard implements [history.Files].
func (j *Journal) Discard(serial uint64) { j.store.Discard(serial) }
