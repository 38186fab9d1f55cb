package engine

import (
	"errors"
	"fmt"
	"strings"

	"github.com/mmgrid/mmgrid/engine/internal/journal"
	"github.com/mmgrid/mmgrid/internal/pastis/history"
	"github.com/mmgrid/mmgrid/internal/pgrid/grid"
)

var (
	// ErrClosed is returned by methods and running iterators after [Engine.Close].
	ErrClosed = errors.New("the engine is closed")
	// ErrDropped is returned in its place by a collection that has been dropped. It matches
	// ErrClosed too.
	ErrDropped error = droppedError{}
	// ErrNoHistory is returned by a query about the past if the engine was
	// opened with [Options.NoHistory].
	ErrNoHistory = errors.New("the engine keeps no history; open it without NoHistory to ask about the past")
	// ErrReadOnly is returned by a change if the engine was opened with [Options.ReadOnly].
	ErrReadOnly = errors.New("the store is open read-only")
	// ErrMemoryLimit is returned by a change that may take memory, if an engine
	// without a store has reached [Options.MemoryLimit]. What it holds stays intact,
	// and Remove, Forget and Untag still work.
	ErrMemoryLimit = errors.New("the engine has reached its memory limit")
	// ErrTooFast matches the refusal of a report for [Options.MaxSpeed], as ErrInvalid does too.
	ErrTooFast = errors.New("the object would move too fast")
	// ErrInvalid matches, by [errors.Is], each error that a bad argument causes.
	// The error's own text names the argument.
	ErrInvalid = errors.New("invalid argument")
)

type droppedError struct{}

func (droppedError) Error() string {
	return "the collection has been dropped; ask for it again to start a new one of its name"
}

func (droppedError) Unwrap() error { return ErrClosed }

// errClosed returns the error of a collection that has been shut.
func (e *Engine) errClosed() error {
	if e.isDropped.Load() {
		return ErrDropped
	}
	return ErrClosed
}

func (e *Engine) errIfClosed() error {
	if e.closed.Load() {
		return e.errClosed()
	}
	return nil
}

type invalidError struct{ error }

func (invalidError) Is(target error) bool { return target == ErrInvalid }

func (e invalidError) Unwrap() error { return e.error }

// invalid marks an error, if there is one, as the caller's fault.
func invalid(cause error) error {
	if cause == nil {
		return nil
	}
	return invalidError{cause}
}

// public turns an index's error into the one that callers can test for.
func public(err error) error {
	if err != nil && (errors.Is(err, grid.ErrClosed) || errors.Is(err, history.ErrClosed) || errors.Is(err, journal.ErrClosed)) {
		return ErrClosed
	}
	return err
}

// A BatchError lists what was refused of a batch. All the rest has been applied.
type BatchError struct {
	Rejected []Rejection // by rising Index
}

// A Rejection says why one item of a batch was refused.
type Rejection struct {
	Index int
	Err   error
}

// Error names the first few rejections and counts the others.
func (e *BatchError) Error() string {
	const named = 5
	var text strings.Builder
	fmt.Fprintf(&text, "%d of the batch refused", len(e.Rejected))
	for _, r := range e.Rejected[:min(len(e.Rejected), named)] {
		fmt.Fprintf(&text, "; index %d: %v", r.Index, r.Err)
	}
	if more := len(e.Rejected) - named; more > 0 {
		fmt.Fprintf(&text, "; and %d more", more)
	}
	return text.String()
}

// Unwrap returns the cause of each rejection.
func (e *BatchError) Unwrap() []error {
	causes := make([]error, len(e.Rejected))
	for i, r := range e.Rejected {
		causes[i] = r.Err
	}
	return causes
}
