package fault

import (
	"errors"
	"fmt"
)

// Format is the version of the files that this release writes.
const Format = 2

// The errors of a store's directory, which package storage exports and documents.
var (
	ErrDamaged     = errors.New("damaged")
	ErrNewerFormat = errors.New("written by a newer release of mmgrid")
	ErrLocked      = errors.New("in use by another writer")
	ErrNoStore     = errors.New("holds no mmgrid store")
)

// Damaged returns an [ErrDamaged] that names the file and what is wrong with it.
func Damaged(file, format string, args ...any) error {
	return fmt.Errorf("%s is %w: %s; restore a backup, or copy out what is readable with mmgrid check --salvage",
		file, ErrDamaged, fmt.Sprintf(format, args...))
}

// Newer returns an [ErrNewerFormat] that names the file and its format.
func Newer(file string, format uint32) error {
	return fmt.Errorf("%s was %w: it has format %d and this release reads up to format %d; upgrade mmgrid",
		file, ErrNewerFormat, format, Format)
}
