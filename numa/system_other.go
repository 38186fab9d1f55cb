//go:build !linux

package numa

import (
	"errors"
	"io/fs"
)

func machine() (sysfs fs.FS, allowed []int, current int) { return nil, nil, 0 }

func confineThread(int) (restore func() error, err error) { return nil, errors.ErrUnsupported }

func currentCPU() int { return 0 }

func place([]byte, int) {}
