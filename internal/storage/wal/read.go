package wal

// A crash can spoil only what had not been synced, but that in any way: it may
// be missing, cut short or full of holes with good frames after them. So a bad
// frame followed by a good one proves nothing. What proves damage is a good
// frame whose header says that the file had been synced beyond the bad one.

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"

	"github.com/mmgrid/mmgrid/internal/storage/fault"
	"github.com/mmgrid/mmgrid/internal/storage/record"
	"github.com/mmgrid/mmgrid/internal/storage/vfs"
)

// An Ending says how a file ends.
type Ending struct {
	// Complete is true if it has an end frame, and Next is then the number of
	// the file that continues it, or 0.
	Complete bool
	Next     uint64
	// Torn is the length of a tail that a crash left unfinished.
	Torn int64
}

// Apply takes a record. The payload is valid only during the call.
type Apply func(record.Kind, []byte) error

// Read calls apply for each record of a file, in order, up to a torn tail. Any
// other fault ends it with an error that names the file.
func Read(in vfs.Reader, file File, apply Apply) (Ending, error) {
	r := reader{in: in, file: file, apply: apply, fault: func(err error) error { return err }}
	return r.read()
}

// Salvage is like [Read], but after damage it goes on at the next good frame.
// It returns the first damage that it met.
func Salvage(in vfs.Reader, file File, apply Apply) (Ending, error) {
	var first error
	r := reader{in: in, file: file, apply: apply, fault: func(err error) error {
		if first == nil {
			first = err
		}
		return nil
	}}
	end, err := r.read()
	return end, errors.Join(first, err)
}

type reader struct {
	in    vfs.Reader
	file  File
	apply Apply
	fault func(error) error // returns nil to carry on

	window   []byte // the file's bytes from windowAt
	windowAt int64
}

func (r *reader) damaged(format string, args ...any) error {
	return r.fault(fault.Damaged(r.file.Path, format, args...))
}

func (r *reader) read() (Ending, error) {
	size := r.in.Size()
	header, err := r.bytes(0, HeaderSize)
	if err != nil {
		return Ending{}, err
	}
	ok, err := r.file.checkHeader(header)
	switch {
	case err != nil:
		return Ending{}, err
	case size < HeaderSize:
		return Ending{Torn: size}, nil
	case !ok:
		if err := r.damaged("its header fails its checksum"); err != nil {
			return Ending{}, err
		}
	}
	return r.readFrames(size)
}

func (r *reader) readFrames(size int64) (Ending, error) {
	var group []byte // the records of frames that wait for their last
	at, whole := int64(HeaderSize), int64(HeaderSize)
	for at < size {
		h, body, ok, err := r.frame(at)
		if err != nil {
			return Ending{}, err
		}
		if !ok {
			resume, err := r.pastDamage(at)
			if err != nil || resume == 0 {
				return Ending{Torn: size - whole}, err
			}
			at, whole = resume, resume // A salvage keeps the other frames of the chain.
			continue
		}
		at += frameHeaderSize + int64(h.length)
		if h.flags&flagEnd != 0 {
			return r.ending(body, size-at)
		}
		if h.flags&flagMore != 0 || len(group) > 0 {
			group = append(group, body...)
			body = group
		}
		if h.flags&flagMore == 0 {
			if err := r.deliver(body, whole); err != nil {
				return Ending{}, err
			}
			whole, group = at, group[:0]
		}
	}
	return Ending{Torn: size - whole}, nil
}

func (r *reader) ending(body []byte, surplus int64) (Ending, error) {
	if len(body) != 8 {
		return Ending{}, r.damaged("its last frame is malformed")
	}
	end := Ending{Complete: true, Next: binary.LittleEndian.Uint64(body)}
	if surplus > 0 {
		return end, r.damaged("%d bytes follow its last frame", surplus)
	}
	return end, nil
}

func (r *reader) deliver(body []byte, at int64) error {
	records := record.NewReader(body)
	for records.More() {
		kind, payload := records.Record()
		if payload == nil {
			return r.damaged("the frame at byte %d is malformed", at)
		}
		err := r.apply(kind, payload)
		switch {
		case errors.Is(err, fault.ErrNewerFormat):
			return fmt.Errorf("%s: %w", r.file.Path, err)
		case errors.Is(err, fault.ErrDamaged): // The record led to another file, which the error names.
			err = r.fault(err)
		case err != nil:
			err = r.damaged("a record of kind %d in the frame at byte %d: %v", kind, at, err)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// pastDamage looks beyond a bad frame. It returns the offset of the next good
// one if there is damage to skip, and 0 if the bad frame begins a torn tail.
func (r *reader) pastDamage(bad int64) (int64, error) {
	var resume int64
	for at := bad + 1; at+frameHeaderSize <= r.in.Size(); {
		b, err := r.bytes(at, 4096)
		if err != nil {
			return 0, err
		}
		if skip := bytes.IndexByte(b, frameMarker[0]); skip != 0 {
			if skip < 0 {
				skip = len(b)
			}
			at += int64(skip)
			continue
		}
		if h, ok := r.file.parseFrameHeader(b, at); ok {
			if resume == 0 {
				resume = at
			}
			// A checkpoint is synced whole before anything refers to it.
			if h.stable > bad || r.file.Magic == CheckpointMagic {
				return resume, r.damaged("bytes %d to %d fail their checksum", bad, resume)
			}
		}
		at++
	}
	return 0, nil
}

// frame returns the frame at an offset, and whether it is good.
func (r *reader) frame(at int64) (h frameHeader, body []byte, ok bool, err error) {
	b, err := r.bytes(at, frameHeaderSize)
	if h, ok = r.file.parseFrameHeader(b, at); !ok || at+frameHeaderSize+int64(h.length) > r.in.Size() {
		return h, nil, false, err
	}
	body, err = r.bytes(at+frameHeaderSize, int64(h.length))
	return h, body, crc32.Checksum(body, castagnoli) == h.bodySum, err
}

// bytes returns n bytes of the file, or as many as it has. They are valid until
// the next call.
func (r *reader) bytes(at, n int64) ([]byte, error) {
	const readAhead = 64 << 10
	left := r.in.Size() - at
	if n = min(n, left); n <= 0 {
		return nil, nil
	}
	if at < r.windowAt || at+n > r.windowAt+int64(len(r.window)) {
		length := int(min(n+readAhead, left))
		r.window, r.windowAt = slices.Grow(r.window[:0], length)[:length], at
		if got, err := r.in.ReadAt(r.window, at); got < length {
			r.window = r.window[:0]
			return nil, fmt.Errorf("cannot read %s at byte %d: %w", r.file.Path, at+int64(got), err)
		}
	}
	return r.window[at-r.windowAt:][:n], nil
}
