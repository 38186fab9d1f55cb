package storage

import "github.com/mmgrid/mmgrid/internal/storage/fault"

// Format is the version of the files that this release writes. It reads every
// version up to this one.
const Format = fault.Format

// The errors of a store's directory. Each comes wrapped with the file or the
// directory that it is about; test for them with [errors.Is].
var (
	// ErrDamaged means that a file is missing, cut short or not as it was written.
	ErrDamaged = fault.ErrDamaged
	// ErrNewerFormat means that a file was written by a later release.
	ErrNewerFormat = fault.ErrNewerFormat
	// ErrLocked means that another engine has the store open for writing.
	ErrLocked = fault.ErrLocked
	// ErrNoStore means that a directory to be read holds no store.
	ErrNoStore = fault.ErrNoStore
)
