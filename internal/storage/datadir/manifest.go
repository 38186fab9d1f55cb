package datadir

import (
	"bytes"
	"cmp"
	"fmt"
	"hash/crc32"
	"strings"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/storage/fault"
)

// A Manifest says what a store is and which of its files count.
type Manifest struct {
	Space   geo.Space
	History bool
	// Checkpoint is the number of the checkpoint and of the log that follows
	// it. It is 0 while a new store has neither.
	Checkpoint uint64
	// WholeFrom is the time from which retention has dropped no report.
	WholeFrom geo.Time
	Segments  []SegmentEntry // for each key, in order of arrival

	// olderFormat is the format of a manifest that an earlier release wrote, or 0.
	olderFormat uint32
}

// A SegmentEntry is an entry of a manifest.
type SegmentEntry struct {
	Serial          uint64
	Size            int64
	RangeTombstones []RangeTombstone
}

// A RangeTombstone hides an object's forgotten reports in a segment, until a
// compaction writes that segment anew.
type RangeTombstone struct {
	ID         geo.ID
	From, To   geo.Time
	Tombstones bool // its point tombstones in the interval are hidden too
}

// The lines of a manifest. The first keeps its form in every format.
const (
	formatLine         = "mmgrid store, format %d\n"
	earthLine          = "space earth\n"
	planeLine          = "space plane %g %g %g %g\n"
	historyLine        = "history %t\n"
	checkpointLine     = "checkpoint %d\n"
	wholeFromLine      = "whole-from %d\n"
	segmentLine        = "segment %d %d\n"
	rangeTombstoneLine = "erased %d %d %d %t\n"
	checksumLine       = "crc32c %08x\n"
)

func (m *Manifest) encode() []byte {
	b := fmt.Appendf(nil, formatLine, cmp.Or(m.olderFormat, fault.Format))
	if box := m.Space.Bounds(); m.Space.IsPlane() {
		b = fmt.Appendf(b, planeLine, box.Min.X, box.Min.Y, box.Max.X, box.Max.Y)
	} else {
		b = append(b, earthLine...)
	}
	b = fmt.Appendf(b, historyLine+checkpointLine+wholeFromLine, m.History, m.Checkpoint, int64(m.WholeFrom))
	for _, s := range m.Segments {
		b = fmt.Appendf(b, segmentLine, s.Serial, s.Size)
		for _, e := range s.RangeTombstones {
			b = fmt.Appendf(b, rangeTombstoneLine, e.ID, int64(e.From), int64(e.To), e.Tombstones)
		}
	}
	return fmt.Appendf(b, checksumLine, crc32.Checksum(b, crc32.MakeTable(crc32.Castagnoli)))
}

// decodeManifest takes what it can from each line, and accepts the result only
// if it encodes to the same bytes, checksum included.
func decodeManifest(path string, data []byte) (Manifest, error) {
	m := Manifest{Space: geo.Earth}
	for line := range strings.Lines(string(data)) {
		m.scan(line)
	}
	if !bytes.Equal(m.encode(), data) {
		return Manifest{}, m.diagnose(path, data)
	}
	if !m.History && len(m.Segments) > 0 {
		return Manifest{}, fault.Damaged(path, "it lists segments of a store without history")
	}
	if _, err := fixed.NewSpace(m.Space); err != nil {
		return Manifest{}, fault.Damaged(path, "%v", err)
	}
	return m, nil
}

// diagnose tells a newer manifest from a damaged one. The checksum covers the first
// line, so if all the rest is as a known format has it, that line is damaged.
func (m *Manifest) diagnose(path string, data []byte) error {
	first, rest, _ := bytes.Cut(data, []byte("\n"))
	var format uint32
	_, err := fmt.Sscanf(string(first), formatLine, &format)
	newer := err == nil && format > fault.Format
	for known := *m; newer && known.olderFormat < fault.Format; {
		known.olderFormat++
		_, encodedRest, _ := bytes.Cut(known.encode(), []byte("\n"))
		newer = !bytes.Equal(rest, encodedRest)
	}
	if newer {
		return fault.Newer(path, format)
	}
	return fault.Damaged(path, "it fails its checksum")
}

func (m *Manifest) scan(line string) {
	is := func(form string, fields ...any) bool {
		_, err := fmt.Sscanf(line, form, fields...)
		return err == nil
	}
	var box geo.Box
	var s SegmentEntry
	var e RangeTombstone
	var format uint32
	switch last := len(m.Segments) - 1; {
	case is(segmentLine, &s.Serial, &s.Size):
		m.Segments = append(m.Segments, s)
	case last >= 0 && is(rangeTombstoneLine, &e.ID, &e.From, &e.To, &e.Tombstones):
		m.Segments[last].RangeTombstones = append(m.Segments[last].RangeTombstones, e)
	case is(formatLine, &format) && format < fault.Format:
		m.olderFormat = format
	case is(planeLine, &box.Min.X, &box.Min.Y, &box.Max.X, &box.Max.Y):
		m.Space = geo.Plane(box)
	case is(historyLine, &m.History), is(checkpointLine, &m.Checkpoint), is(wholeFromLine, &m.WholeFrom):
	}
}
