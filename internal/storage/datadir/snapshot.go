package datadir

// A snapshot takes no lock and may be opened beside a writer.
//
//  1. It opens every file before it reads any, and an open file outlives its
//     removal. If the manifest and the set of logs are then as they were before,
//     nothing that the manifest names had been removed. Otherwise it starts again.
//  2. It reads each log only as far as it reached when it was opened, so a write
//     in progress looks like a torn tail and never like damage.
//  3. It opens the logs from the newest to the oldest. A log gets frames only when
//     the one before it is complete, so that one is then seen complete.

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/storage/fault"
	"github.com/mmgrid/mmgrid/internal/storage/record"
	"github.com/mmgrid/mmgrid/internal/storage/vfs"
	"github.com/mmgrid/mmgrid/internal/storage/wal"
)

// A Snapshot is the files of a store at one moment, held open.
type Snapshot struct {
	Manifest Manifest
	// Fault is why the manifest could not be read. Such a snapshot is good only
	// for salvage: Manifest is the copy that the newest checkpoint holds or, if
	// Guessed, just lists the files that are there.
	Fault   error
	Guessed bool
	// Segments are those of the manifest. Close unmaps the ones still here.
	Segments []Mapping

	directory
	files      listing
	text       []byte // of the manifest
	checkpoint opened
	logs       map[uint64]opened
	lastLog    uint64 // the last that Replay has come to
}

// A Mapping is a segment's file in memory, or the reason why it is not.
type Mapping struct {
	SegmentEntry
	Path  string
	Image []byte
	Unmap func() // nil if there is no image
	Err   error
}

type opened struct {
	vfs.Reader
	err error
}

func (o opened) size() int64 {
	if o.Reader == nil {
		return 0
	}
	return o.Size()
}

func (o opened) close() {
	if o.Reader != nil {
		_ = o.Close() // It was only read.
	}
}

func (d directory) open(path string) opened {
	r, err := d.fs.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		err = missing(path)
	}
	return opened{r, err}
}

func missing(path string) error { return fault.Damaged(path, "it is missing") }

func (d directory) mapSegment(s SegmentEntry) Mapping {
	m := Mapping{SegmentEntry: s, Path: d.join(segmentKind.name(s.Serial))}
	file := d.open(m.Path)
	if m.Err = file.err; m.Err != nil {
		return m
	}
	defer file.close()
	if m.Image, m.Unmap, m.Err = file.Map(); m.Err == nil && file.Size() != s.Size {
		m.Err = fault.Damaged(m.Path, "it has %d bytes instead of %d", file.Size(), s.Size)
	}
	return m
}

// OpenSnapshot opens the files of a store. A fault in one of them does not fail
// it, but shows when that file is used.
func OpenSnapshot(fsys vfs.FS, path string) (*Snapshot, error) {
	const attempts = 100
	d := directory{fsys, path}
	for range attempts {
		s, err := d.readDirectory()
		if err != nil {
			return nil, err
		}
		err = s.openFiles()
		after, _ := d.readDirectory()
		if after != nil && bytes.Equal(after.text, s.text) && slices.Equal(after.files[logKind], s.files[logKind]) {
			if err != nil {
				return nil, err
			}
			return s, nil
		}
		s.Close()
	}
	return nil, fmt.Errorf("store %s changed during each of %d attempts to open it; try again", path, attempts)
}

// readDirectory lists the directory and reads the manifest's text. In this order, a
// store that is just being made is not seen as files without a manifest.
func (d directory) readDirectory() (*Snapshot, error) {
	files, err := d.list()
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	s := &Snapshot{directory: d, files: files, logs: map[uint64]opened{}}
	r, err := d.fs.Open(d.join(manifestName))
	switch {
	case errors.Is(err, fs.ErrNotExist) && len(files) == 0:
		return nil, fmt.Errorf("%s %w", d.path, fault.ErrNoStore)
	case errors.Is(err, fs.ErrNotExist):
		s.Fault = missing(d.join(manifestName))
		return s, nil
	case err != nil:
		return nil, err
	}
	s.text, s.Fault = io.ReadAll(io.NewSectionReader(r, 0, r.Size()))
	return s, r.Close()
}

func (s *Snapshot) openFiles() error {
	if s.Fault == nil {
		s.Manifest, s.Fault = decodeManifest(s.join(manifestName), s.text)
	}
	if s.Fault != nil && !s.recoverManifest() {
		if errors.Is(s.Fault, fault.ErrNewerFormat) {
			return s.Fault
		}
		s.guessManifest()
	}
	for _, number := range slices.Backward(s.files[logKind]) {
		if number >= s.Manifest.Checkpoint {
			s.logs[number] = s.open(s.log(number).Path)
		}
	}
	if s.Manifest.Checkpoint != 0 {
		s.checkpoint = s.open(s.directory.checkpoint(s.Manifest.Checkpoint).Path)
	}
	for _, segment := range s.Manifest.Segments {
		s.Segments = append(s.Segments, s.mapSegment(segment))
	}
	return nil
}

// recoverManifest looks for the copy of the manifest in the newest complete checkpoint.
func (s *Snapshot) recoverManifest() (found bool) {
	for _, number := range slices.Backward(s.files[checkpointKind]) {
		file := s.directory.checkpoint(number)
		in := s.open(file.Path)
		if in.err != nil {
			continue
		}
		end, _ := wal.Salvage(in, file, func(kind record.Kind, payload []byte) error {
			if kind != record.Manifest {
				return nil
			}
			m, err := decodeManifest(file.Path, payload)
			if err == nil {
				s.Manifest, found = m, true
			}
			return err
		})
		in.close()
		if found && end.Complete {
			break
		}
	}
	return found
}

func (s *Snapshot) guessManifest() {
	s.Manifest, s.Guessed = Manifest{Space: geo.Earth, History: true, WholeFrom: geo.MinTime}, true
	if numbers := slices.Concat(s.files[logKind], s.files[checkpointKind]); len(numbers) > 0 {
		s.Manifest.Checkpoint = slices.Min(numbers)
	}
	for _, serial := range s.files[segmentKind] {
		file := s.open(s.join(segmentKind.name(serial)))
		s.Manifest.Segments = append(s.Manifest.Segments, SegmentEntry{Serial: serial, Size: file.size()})
		file.close()
	}
}

// Size returns the bytes of the snapshot's files.
func (s *Snapshot) Size() int64 {
	size := int64(len(s.text)) + s.checkpoint.size()
	for _, log := range s.logs {
		size += log.size()
	}
	for _, segment := range s.Manifest.Segments {
		size += segment.Size
	}
	return size
}

// Close closes the files.
func (s *Snapshot) Close() {
	s.checkpoint.close()
	for _, log := range s.logs {
		log.close()
	}
	for _, m := range s.Segments {
		if m.Unmap != nil {
			m.Unmap()
		}
	}
}
