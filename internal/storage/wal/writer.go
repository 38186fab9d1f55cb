package wal

import (
	"encoding/binary"
	"errors"

	"github.com/mmgrid/mmgrid/internal/storage/fault"
	"github.com/mmgrid/mmgrid/internal/storage/record"
	"github.com/mmgrid/mmgrid/internal/storage/vfs"
)

// A Writer writes one file of records. After a failure it writes nothing more,
// and [Writer.End] returns the error. It is for one goroutine at a time.
type Writer struct {
	file         File
	out          vfs.Writer
	size, stable int64
	more         frameFlags // flagMore, if the last frame had it
	open         frame
	err          error
}

// Create makes a file that holds no record, and syncs it.
func Create(fsys vfs.FS, file File) (*Writer, error) {
	out, err := fsys.Create(file.Path)
	if err != nil {
		return nil, err
	}
	w := &Writer{file: file, out: out}
	w.write(file.header(fault.Format))
	if w.sync(); w.err != nil {
		return nil, errors.Join(w.err, out.Close())
	}
	return w, nil
}

// Reopen continues a file that [Create] made and that still holds no frame.
func Reopen(fsys vfs.FS, file File) (*Writer, error) {
	out, err := fsys.Append(file.Path)
	if err != nil {
		return nil, err
	}
	return &Writer{file: file, out: out, size: HeaderSize, stable: HeaderSize}, nil
}

// Add appends a record.
func (w *Writer) Add(kind record.Kind, payload []byte) {
	if w.open == nil {
		w.open = w.open.emptied()
	}
	if w.open = w.open.with(kind, payload); len(w.open) >= frameSize {
		w.writeFrame(w.open, 0)
		w.open = w.open.emptied()
	}
}

// End completes the file, syncs it and closes it. Next is the number of the
// file that continues it, or 0.
func (w *Writer) End(next uint64) error {
	if len(w.open) > frameHeaderSize {
		w.writeFrame(w.open, 0)
	}
	w.writeFrame(binary.LittleEndian.AppendUint64(w.open.emptied(), next), flagEnd)
	w.sync()
	return errors.Join(w.err, w.Close())
}

// Close closes the file as it is. It may be called again.
func (w *Writer) Close() error {
	out := w.out
	if w.out = nil; out == nil {
		return nil
	}
	return out.Close()
}

// Size returns the bytes written.
func (w *Writer) Size() int64 { return w.size }

func (w *Writer) writeFrame(f frame, flags frameFlags) { w.writeSummed(f, f.sum(), flags) }

func (w *Writer) writeSummed(f frame, sum uint32, flags frameFlags) {
	w.file.putFrameHeader(f, w.size, frameHeader{
		flags:   flags,
		length:  uint32(len(f.body())),
		stable:  w.stable,
		bodySum: sum,
	})
	w.more = flags & flagMore
	w.write(f)
}

// commit syncs the file and appends an empty frame as a witness to that.
// Until the next sync has made that stable, damage to the frames before it may
// pass for a torn tail.
func (w *Writer) commit() {
	w.sync()
	w.writeFrame(frame(nil).emptied(), w.more)
}

func (w *Writer) write(b []byte) {
	if w.err == nil {
		_, w.err = w.out.Write(b)
		w.size += int64(len(b))
	}
}

func (w *Writer) sync() {
	if w.err == nil && w.stable < w.size {
		w.err = w.out.Sync()
		w.stable = w.size
	}
}
