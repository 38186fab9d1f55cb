package journal

import (
	"cmp"
	"io"
	"slices"

	"github.com/mmgrid/mmgrid/internal/pastis/history"
)

// A residency is the bytes of segments in memory: all, and those that are not inline.
type residency struct{ all, spillable int64 }

// Changed is the [history.Config] callback for a new list of segments.
func (c *Collection) Changed() {
	c.segmentsChanged.Store(true)
	c.anyChanged.Store(true)
	c.wakeCheckpointer()
}

// MakeRoom is for a writer that finds memory over its limit. It returns when no
// more segments are in memory than are allowed, or with why they cannot leave.
func (j *Journal) MakeRoom() error {
	if j.log == nil || !j.anyChanged.Load() && !j.canSpill.Load() {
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

// spill evicts segments to their files and maps those, until the rest fit their allowance.
// It takes from the collections that have the most. The caller holds writing.
func (j *Journal) spill() (err error) {
	if j.countResident(); !j.canSpill.Load() {
		return nil
	}
	excess := j.residentBytes - j.state.Allowance()
	if excess <= 0 {
		return nil
	}
	j.listing.Lock()
	all := j.holdCollections()
	j.listing.Unlock()
	slices.SortStableFunc(all, func(a, b *Collection) int { return cmp.Compare(b.resident.spillable, a.resident.spillable) })
	for _, c := range all {
		if err == nil && excess > 0 && c.resident.spillable > 0 {
			excess, err = c.evict(excess)
		}
		c.release()
	}
	return err
}

// countResident brings the counts of resident segments up to date.
func (j *Journal) countResident() {
	if !j.anyChanged.Load() {
		return
	}
	j.canSpill.Store(true) // until that is known
	j.anyChanged.Store(false)
	var total residency
	j.eachHistory(func(c *Collection, past *history.Core) {
		if c.segmentsChanged.Swap(false) {
			sealed := past.Sealed()
			filed, _ := c.splitInline(sealed.Segments)
			c.resident = residency{residentBytes(sealed.Segments), residentBytes(filed)}
			sealed.Release()
		}
		total = residency{total.all + c.resident.all, total.spillable + c.resident.spillable}
	})
	j.residentBytes = total.all
	j.canSpill.Store(total.spillable > 0)
}

func residentBytes(segments []history.SegmentImage) (bytes int64) {
	for _, s := range segments {
		if s.File == "" {
			bytes += int64(len(s.Image))
		}
	}
	return bytes
}

// evict spills the oldest segments until so many bytes have gone, and returns how many have not.
func (c *Collection) evict(excess int64) (int64, error) {
	past := c.contents.Past()
	sealed := past.Sealed()
	defer sealed.Release()
	defer c.anyChanged.Store(true)
	defer c.segmentsChanged.Store(true)
	filed, _ := c.splitInline(sealed.Segments)
	for _, s := range filed {
		if s.File != "" || excess <= 0 {
			continue
		}
		if err := c.put(c.store, s); err != nil {
			return excess, c.cannotWrite(err)
		}
		m := c.store.MapSegment(c.fileNumber(s.Serial))
		if m.Err != nil {
			return excess, m.Err
		}
		if err := past.Replace(s.Serial, m.Path, m.Image, m.Unmap); err != nil {
			return excess, err
		}
		excess -= int64(len(s.Image))
	}
	return excess, nil
}

// Draft implements [history.Files].
func (c *Collection) Draft(serial uint64, scratch bool, write func(io.Writer) error) (file string, image []byte, unmap func(), err error) {
	m := c.store.Draft(c.fileNumber(serial), scratch, write)
	return m.Path, m.Image, m.Unmap, c.cannotWrite(m.Err)
}

// Discard implements [history.Files].
func (c *Collection) Discard(serial uint64) { c.store.Discard(c.fileNumber(serial)) }
