package vfs

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

const (
	// blockSize is a multiple of the alignment that direct writes need on
	// common disks. Where it is not, the first one fails and the rest are buffered.
	blockSize = 4096
	// Below leastDirect, a trip to the disk costs more than the page cache does.
	leastDirect = 256 << 10
	bounceSize  = 2 << 20
)

// A directWriter sends the whole blocks of large writes past the page cache.
// A store syncs what it writes at once and seldom reads it soon, so caching it
// would cost a fresh page for every block and push out the segments in use.
type directWriter struct {
	*os.File
	end     int64
	bounce  []byte // page-aligned, as O_DIRECT demands; made at the first use
	refused bool   // by this file system
}

func newWriter(f *os.File, end int64) Writer { return &directWriter{File: f, end: end} }

func (w *directWriter) Write(p []byte) (written int, err error) {
	for written < len(p) && err == nil {
		var n int
		rest := p[written:]
		switch ragged := int(-w.end & (blockSize - 1)); {
		case w.refused || len(rest) < leastDirect:
			n, err = w.File.Write(rest)
		case ragged > 0:
			n, err = w.File.Write(rest[:ragged])
		default:
			n, err = w.writeDirect(rest[:min(len(rest)&-blockSize, bounceSize)])
		}
		written += n
		w.end += int64(n)
	}
	return written, err
}

// writeDirect writes some of p, or sets w.refused.
func (w *directWriter) writeDirect(p []byte) (int, error) {
	if w.bounce == nil {
		w.bounce, _ = unix.Mmap(-1, 0, bounceSize, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
	}
	if w.bounce == nil || w.setFlags(unix.O_DIRECT) != nil {
		w.refused = true
		return 0, nil
	}
	n, err := w.File.Write(w.bounce[:copy(w.bounce, p)])
	if errors.Is(err, unix.EINVAL) {
		w.refused, err = true, nil
	}
	return n, errors.Join(err, w.setFlags(0))
}

func (w *directWriter) setFlags(flags int) error {
	_, err := unix.FcntlInt(w.Fd(), unix.F_SETFL, flags)
	return err
}

func (w *directWriter) Close() error {
	if w.bounce != nil {
		_ = unix.Munmap(w.bounce)
		w.bounce = nil
	}
	return w.File.Close()
}
