package datadir

import (
	"iter"

	"github.com/mmgrid/mmgrid/internal/storage/fault"
	"github.com/mmgrid/mmgrid/internal/storage/record"
	"github.com/mmgrid/mmgrid/internal/storage/vfs"
	"github.com/mmgrid/mmgrid/internal/storage/wal"
)

// A Reading is the outcome of reading one file.
type Reading struct {
	Path string
	Size int64
	Torn int64 // the length of a log's tail that a crash left unfinished
	Lost int   // the rows of a damaged segment that could not be salvaged, if known
	Err  error
}

// A Reader is [wal.Read] or [wal.Salvage].
type Reader func(vfs.Reader, wal.File, wal.Apply) (wal.Ending, error)

// ManifestReading returns the outcome of reading the manifest.
func (s *Snapshot) ManifestReading() Reading {
	return Reading{Path: s.join(manifestName), Size: int64(len(s.text)), Err: s.Fault}
}

func (s *Snapshot) readCheckpoint(read Reader, apply wal.Apply) Reading {
	file := s.directory.checkpoint(s.Manifest.Checkpoint)
	r := Reading{Path: file.Path, Size: s.checkpoint.size(), Err: s.checkpoint.err}
	if r.Err != nil {
		return r
	}
	end, err := read(s.checkpoint, file, func(kind record.Kind, payload []byte) error {
		if kind == record.Manifest {
			return nil
		}
		return apply(kind, payload)
	})
	if r.Err = err; err == nil && !end.Complete {
		r.Err = fault.Damaged(file.Path, "its end is missing or fails its checksum")
	}
	return r
}

// Replay passes the records of the checkpoint and the logs to apply, and yields
// after each file. It goes on after a fault for as long as the caller does.
func (s *Snapshot) Replay(read Reader, apply wal.Apply) iter.Seq[Reading] {
	return func(yield func(Reading) bool) {
		if s.Manifest.Checkpoint == 0 || !yield(s.readCheckpoint(read, apply)) {
			return
		}
		for number := s.Manifest.Checkpoint; number != 0; {
			s.lastLog = number
			r, next := s.readLog(number, read, apply)
			if !yield(r) {
				return
			}
			number = next
		}
	}
}

func (s *Snapshot) readLog(number uint64, read Reader, apply wal.Apply) (r Reading, next uint64) {
	file := s.log(number)
	in, ok := s.logs[number]
	r = Reading{Path: file.Path, Size: in.size(), Err: in.err}
	var end wal.Ending
	if !ok {
		r.Err = missing(file.Path)
	} else if r.Err == nil {
		end, r.Err = read(in, file, apply)
	}
	if end.Next > number {
		return r, end.Next
	}
	// A later log that is empty was made for a checkpoint that never came.
	for _, later := range s.files[logKind] {
		if later > number && s.logs[later].size() > wal.HeaderSize {
			if r.Err == nil {
				r.Err = fault.Damaged(file.Path, "its end is missing or fails its checksum, yet %s goes on from there", logKind.name(later))
			}
			return r, later
		}
	}
	r.Torn = end.Torn
	return r, 0
}
