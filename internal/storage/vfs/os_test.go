package vfs

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"path/filepath"
	"testing"
)

func TestWritesOfAnySizeAndAlignmentAreReadBack(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a", "b", "file")
	if err := MakeDir(OS{}, filepath.Dir(path)); err != nil {
		t.Fatal(err)
	}
	sizes := []int{1 << 20, 17, 300_001, 4079, 0, 5<<20 + 3, 1}
	var want []byte
	err := WriteFile(OS{}, path, func(w io.Writer) error {
		source := rand.NewChaCha8([32]byte{})
		for _, size := range sizes {
			p := make([]byte, size)
			_, _ = source.Read(p)
			want = append(want, p...)
			if n, err := w.Write(p); n != size || err != nil {
				t.Fatalf("wrote %d of %d: %v", n, size, err)
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	r, err := OS{}.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	got, unmap, err := r.Map()
	if err = errors.Join(err, r.Close()); err != nil {
		t.Fatal(err)
	}
	defer unmap()
	if !bytes.Equal(got, want) {
		t.Fatal("the file is not what was written")
	}
}

func TestLockExcludesEvenItsOwnProcess(t *testing.T) {
	path := filepath.Join(t.TempDir(), "lock")
	for range 2 {
		held, err := OS{}.Lock(path)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := (OS{}).Lock(path); !errors.Is(err, ErrBusy) {
			t.Fatalf("a second lock gave %v", err)
		}
		if err := held.Close(); err != nil {
			t.Fatal(err)
		}
	}
}
