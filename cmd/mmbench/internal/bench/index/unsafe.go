package index

// Safety: Make views a block from numa.Alloc as a slice of T. The block is
// page-aligned, zeroed and as long as the slice. The collector does not see it,
// so T must hold no pointer, and the slice must not be used after Close.
// What Address returns is only ever prefetched, never dereferenced.

import (
	"errors"
	"unsafe"

	"github.com/mmgrid/mmgrid/numa"
)

// Memory owns an index's large arrays. The zero value is ready. An index that
// embeds it has its Close method.
type Memory struct {
	blocks [][]byte
	err    error
}

// Make returns n zero values of a type without pointers, in huge pages that are
// only taken when first touched. If the system refuses, it returns nil and
// [Memory.Err] says why.
func Make[T any](m *Memory, n int) []T {
	var zero T
	block, err := numa.Alloc(max(n, 1)*int(unsafe.Sizeof(zero)), -1)
	if err != nil {
		m.err = errors.Join(m.err, err)
		return nil
	}
	m.blocks = append(m.blocks, block)
	return unsafe.Slice((*T)(unsafe.Pointer(unsafe.SliceData(block))), n)
}

// Address returns where a value is, for a prefetch.
func Address[T any](p *T) uintptr { return uintptr(unsafe.Pointer(p)) }

// Err returns why an array was refused, if one was.
func (m *Memory) Err() error { return m.err }

// Check is [Memory.Err], but frees the other arrays if there is an error.
func (m *Memory) Check() error {
	if m.err != nil {
		return errors.Join(m.err, m.Close())
	}
	return nil
}

// Opened returns the index that m belongs to, unless [Memory.Check] fails.
func (m *Memory) Opened(index Index) (Index, error) {
	if err := m.Check(); err != nil {
		return nil, err
	}
	return index, nil
}

// Close frees every array.
func (m *Memory) Close() (err error) {
	for _, block := range m.blocks {
		err = errors.Join(err, numa.Free(block))
	}
	m.blocks = nil
	return err
}
