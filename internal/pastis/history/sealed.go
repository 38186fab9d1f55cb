package history

import (
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/pastis/segment"
	"github.com/mmgrid/mmgrid/internal/storage/fault"
)

// A SegmentImage is what a store must keep of one sealed part of history.
type SegmentImage struct {
	// Serial names the image, whose bytes never change.
	Serial uint64
	Image  []byte
	// File is where the image is mapped from, or empty if it is in anonymous memory.
	File            string
	RangeTombstones []RangeTombstone
}

// Sealed is the list of segments at one moment, in arrival order. Nothing in it
// may be changed, and the images last until Release.
type Sealed struct {
	Segments []SegmentImage
	// WholeFrom is the time from which retention has dropped no report.
	WholeFrom geo.Time

	held []*reference
}

// sealed returns the segments of a version that someone holds.
func (v *contents) sealed() *Sealed {
	list := &Sealed{WholeFrom: v.wholeFrom}
	for i := range v.segments {
		s := &v.segments[i]
		s.memory.hold()
		list.held = append(list.held, s.memory)
		list.Segments = append(list.Segments, SegmentImage{Serial: s.serial, Image: s.segment().Image(), File: s.file, RangeTombstones: s.tombstones})
	}
	return list
}

// Release drops the references to the images. Calling it again does nothing.
func (s *Sealed) Release() {
	for _, memory := range s.held {
		memory.release()
	}
	s.held = nil
}

// Sealed returns the segments there are now: none after Close.
func (c *Core) Sealed() *Sealed {
	v, err := c.acquire()
	if err != nil {
		return &Sealed{WholeFrom: geo.MinTime}
	}
	defer v.release()
	return v.sealed()
}

// openImage returns a segment whose memory the caller holds, or calls release.
func (c *Core) openImage(file string, image []byte, release func()) (source, error) {
	if release == nil {
		release = func() {}
	}
	s, err := segment.Open(file, image)
	if err == nil && s.Space != c.cfg.Space.Geo() {
		err = fault.Damaged(file, "it holds positions on %v, not on %v", s.Space, c.cfg.Space.Geo())
	}
	if err != nil {
		release()
		return source{}, err
	}
	return segmentSource(s, file, release), nil
}

// Replace switches a segment to a copy of its image that is mapped from a file.
// release is called once, on any goroutine, when nothing reads that copy any more:
// at once if there is an error or the segment is gone.
func (c *Core) Replace(serial uint64, file string, image []byte, release func()) error {
	mapped, err := c.openImage(file, image, release)
	if err != nil {
		return err
	}
	defer mapped.memory.release()
	return c.publish(func(edit *versionEdit) {
		if i := indexOf(edit.segments, serial); i >= 0 {
			mapped.serial, mapped.tombstones, mapped.summary = serial, edit.segments[i].tombstones, edit.segments[i].summary
			edit.segments[i] = mapped
		}
	})
}

// Restore adds a segment that a store kept, reading only its header. Segments
// are restored in their order and before any Append; one without a Serial gets a
// new one. release is as for Replace; an image without a File is on the Go heap, and has none.
func (c *Core) Restore(s SegmentImage, release func()) error {
	if size := int64(len(s.Image)); s.File == "" {
		c.residentBytes.Add(size)
		release = func() { c.residentBytes.Add(-size) }
	}
	mapped, err := c.openImage(s.File, s.Image, release)
	if err != nil {
		return err
	}
	defer mapped.memory.release()
	return c.publish(func(edit *versionEdit) {
		c.serial = max(c.serial, s.Serial, mapped.segment().Sequence[1])
		if s.Serial == 0 {
			c.serial++
			s.Serial = c.serial
		}
		mapped.serial, mapped.tombstones = s.Serial, inOrder(s.RangeTombstones)
		edit.segments = append(edit.segments, mapped)
	})
}

// RestoreWholeFrom restores the WholeFrom that a store kept of [Sealed].
func (c *Core) RestoreWholeFrom(t geo.Time) {
	_ = c.publish(func(edit *versionEdit) { edit.wholeFrom = t }) // a closed core has nothing to restore
}
