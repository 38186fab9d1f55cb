package trackio

import (
	"io"
	"time"

	"github.com/mmgrid/mmgrid/internal/api/backend/write"
)

// pauseAfter is how long a reader waits for input, in all, before what it holds
// is passed on. The waits add up, as a steady trickle has no long one.
const pauseAfter = 40 * time.Millisecond

// WatchPauses returns a reader of r that calls paused when r keeps it waiting.
//
// The call is made on another goroutine, but begins and ends within one Read. So
// paused may use all that belongs to the caller of Read, except for the buffer
// being read into. Nothing between the two sees the pause, which matters because
// a decompressor cannot go on after an error. An error of paused ends the input.
func WatchPauses(r io.Reader, paused func() error) io.Reader {
	return &stickyReader{r: &pauseWatcher{r: r, paused: paused, left: pauseAfter, done: make(chan error, 1)}}
}

type pauseWatcher struct {
	r      io.Reader
	paused func() error
	left   time.Duration
	timer  *time.Timer
	done   chan error
}

func (w *pauseWatcher) Read(p []byte) (int, error) {
	start := time.Now()
	if w.timer == nil {
		w.timer = time.AfterFunc(w.left, func() { w.done <- w.paused() })
	} else {
		w.timer.Reset(w.left)
	}
	n, err := w.r.Read(p)
	if w.timer.Stop() {
		w.left -= time.Since(start)
		return n, err
	}
	w.left = pauseAfter
	if failure := <-w.done; failure != nil {
		return 0, failure
	}
	return n, err
}

// paused passes on the whole rows that have come, in the way of the stage that
// Is reading, and then tells the sink.
func (s *session) paused() error {
	if s.atPause != nil {
		if err := s.atPause(); err != nil {
			return err
		}
	}
	if err := s.filter.flush(); err != nil {
		return err
	}
	return s.sink(new(write.Batch))
}

// whenPaused sets what a pause does, until undo is called.
func (s *session) whenPaused(do func() error) (undo func()) {
	s.atPause = do
	return func() { s.atPause = nil }
}
