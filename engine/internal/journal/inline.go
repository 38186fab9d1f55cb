package journal

// A file for each small segment would cost a checkpoint a sync for each collection, and the
// process as many mappings. So the newest segments of a named collection stay in memory, and
// are written inline, in the checkpoint, until they add up to a file's worth.

import (
	"cmp"
	"encoding/binary"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/pastis/history"
	"github.com/mmgrid/mmgrid/internal/storage/record"
)

// mostInline is the default of [Config.InlineBytes].
const mostInline = 128 << 10

// splitInline returns the segments that need files, and the newer ones that do not.
func (c *Collection) splitInline(segments []history.SegmentImage) (filed, inline []history.SegmentImage) {
	n, room := len(segments), cmp.Or(c.config.InlineBytes, mostInline)
	for ; n > 0 && c.number != 0 && segments[n-1].File == "" && len(segments[n-1].Image) <= room; n-- {
		room -= len(segments[n-1].Image)
	}
	return segments[:n], segments[n:]
}

// appendInline appends the payload of a [record.History] record.
func appendInline(dst []byte, wholeFrom geo.Time, segments []history.SegmentImage) []byte {
	dst = binary.AppendVarint(dst, int64(wholeFrom))
	for _, s := range segments {
		dst = binary.AppendUvarint(binary.AppendUvarint(dst, s.Serial), uint64(len(s.RangeTombstones)))
		for _, e := range s.RangeTombstones {
			if dst = append(record.AppendForget(dst, e.ID, e.From, e.To), 0); e.Tombstones {
				dst[len(dst)-1] = 1
			}
		}
		dst = append(binary.AppendUvarint(dst, uint64(len(s.Image))), s.Image...)
	}
	return dst
}

// decodeInline returns a copy of what appendInline was given.
func decodeInline(payload []byte) (wholeFrom geo.Time, segments []history.SegmentImage, err error) {
	const leastTombstone = 11 // bytes
	r := record.NewReader(payload)
	for wholeFrom = geo.Time(r.Varint()); r.More(); {
		s := history.SegmentImage{Serial: r.Uvarint()}
		for range r.Count(leastTombstone) {
			s.RangeTombstones = append(s.RangeTombstones, history.RangeTombstone{
				ID: geo.ID(r.Uint64()), From: geo.Time(r.Varint()), To: geo.Time(r.Varint()), Tombstones: r.Byte() != 0,
			})
		}
		if s.Image = slices.Clone(r.Bytes(r.Count(1))); s.Serial >= valueSerials {
			r.Fail()
		}
		segments = append(segments, s)
	}
	return wholeFrom, segments, r.Close()
}
