// Package fault words the errors of a store's files.
package fault

import (
	"fmt"

	"github.com/mmgrid/mmgrid/storage"
)

// Damaged returns a [storage.ErrDamaged] that names the file and what is wrong with it.
func Damaged(file, format string, args ...any) error {
	return fmt.Errorf("%s is %w: %s; restore a backup, or copy out what is readable with mmgrid check --salvage",
		file, storage.ErrDamaged, fmt.Sprintf(format, args...))
}

// Newer returns a [storage.ErrNewerFormat] that names the file and its format.
func Newer(file string, format uint32) error {
	return fmt.Errorf("%s was %w: it has format %d and this release reads up to format %d; upgrade mmgrid",
		file, storage.ErrNewerFormat, format, storage.Format)
}
