//go:build !linux

package vfs

import "os"

func newWriter(f *os.File, _ int64) Writer { return f }
