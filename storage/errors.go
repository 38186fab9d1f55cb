package storage

import "errors"

// Format is the version of the files that this release writes. It reads every
// version up to this one.
const Format = 1

// The errors of a store's directory. Each comes wrapped with the file or the
// directory that it is about; test for them with [errors.Is].
var (
	// ErrDamaged means that a file is missing, cut short or not as it was written.
	ErrDamaged = errors.New("damaged")
	// ErrNewerFormat means that a file was written by a later release.
	ErrNewerFormat = errors.New("written by a newer release of mmgrid")
	// ErrLocked means that another engine has the store open for writing.
	ErrLocked = errors.New("in use by another writer")
	// ErrNoStore means that a directory to be read holds no store.
	ErrNoStore = errors.New("holds no mmgrid store")
)
