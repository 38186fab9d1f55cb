package wal

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"

	"github.com/mmgrid/mmgrid/internal/storage/fault"
	"github.com/mmgrid/mmgrid/internal/storage/record"
)

// A Magic is the eight bytes with which a file begins.
type Magic string

// The two kinds of file.
const (
	LogMagic        Magic = "mmgridLG"
	CheckpointMagic Magic = "mmgridCP"
)

// A File identifies a file of records.
type File struct {
	Path   string // for messages
	Magic  Magic
	Number uint64 // is part of each checksum, so no file can pass for another
}

// HeaderSize is the length of a file that holds no frame: magic (8), format
// (4), checksum (4).
const HeaderSize = 16

func (f File) header(format uint32) []byte {
	h := binary.LittleEndian.AppendUint32([]byte(f.Magic), format)
	return binary.LittleEndian.AppendUint32(h, f.sum(0, h))
}

// checkHeader reports whether h is this file's header. It returns an error if
// it is the intact header of a newer format.
func (f File) checkHeader(h []byte) (bool, error) {
	if len(h) < HeaderSize {
		return false, nil
	}
	format := binary.LittleEndian.Uint32(h[len(f.Magic):])
	if !bytes.Equal(h[:HeaderSize], f.header(format)) {
		return false, nil
	}
	if format > fault.Format {
		return false, fault.Newer(f.Path, format)
	}
	return true, nil
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// sum returns the checksum of a header that stands at an offset of this file.
func (f File) sum(offset int64, header []byte) uint32 {
	b := make([]byte, 0, 16+frameHeaderSize)
	b = binary.LittleEndian.AppendUint64(b, f.Number)
	b = binary.LittleEndian.AppendUint64(b, uint64(offset))
	return crc32.Checksum(append(b, header...), castagnoli)
}

// A frame's header is: marker (3), flags (1), length of the body (4), stable
// (8), checksum of the body (4), checksum of the header (4).
const (
	frameHeaderSize = 24
	frameMarker     = "\xf7mg" // lets a reader search for the next frame quickly
	// frameSize is the length from which a frame is closed. It bounds what one
	// flipped bit costs a salvage, and is large enough to write efficiently.
	frameSize = 1 << 20
)

type frameFlags uint8

const (
	// flagMore says that the frame counts only together with the next one.
	flagMore frameFlags = 1 << iota
	// flagEnd marks the last frame. Its body is the number of the file that
	// continues this one, or 0.
	flagEnd
)

type frameHeader struct {
	flags  frameFlags
	length uint32
	// stable is how much of the file had been synced when the frame was
	// written. Nothing before it can be the victim of a crash.
	stable  int64
	bodySum uint32
}

func (f File) putFrameHeader(dst []byte, offset int64, h frameHeader) {
	b := dst[:copy(dst, frameMarker)]
	b = append(b, byte(h.flags))
	b = binary.LittleEndian.AppendUint32(b, h.length)
	b = binary.LittleEndian.AppendUint64(b, uint64(h.stable))
	b = binary.LittleEndian.AppendUint32(b, h.bodySum)
	binary.LittleEndian.PutUint32(dst[len(b):], f.sum(offset, b))
}

func (f File) parseFrameHeader(b []byte, offset int64) (frameHeader, bool) {
	const summed = frameHeaderSize - 4
	if len(b) < frameHeaderSize || binary.LittleEndian.Uint32(b[summed:]) != f.sum(offset, b[:summed]) {
		return frameHeader{}, false
	}
	return frameHeader{
		flags:   frameFlags(b[3]),
		length:  binary.LittleEndian.Uint32(b[4:]),
		stable:  int64(binary.LittleEndian.Uint64(b[8:])),
		bodySum: binary.LittleEndian.Uint32(b[16:]),
	}, true
}

// A frame is a frame being built: room for its header, then its records.
type frame []byte

// emptied returns a frame with no record, in f's memory if it has any.
func (f frame) emptied() frame { return append(f[:0], make([]byte, frameHeaderSize)...) }

func (f frame) with(kind record.Kind, payload []byte) frame {
	return record.Append(f, kind, payload)
}

func (f frame) body() []byte { return f[frameHeaderSize:] }

func (f frame) sum() uint32 { return crc32.Checksum(f.body(), castagnoli) }
