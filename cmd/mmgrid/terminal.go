package main

import (
	"context"
	"errors"
	"io"
	"os"
	"runtime"
	"syscall"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"
)

func isTerminal(stream any) bool {
	file, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// stdin returns standard input in a form that an interrupt wakes, which a plain
// read of a silent pipe or a terminal is not.
func stdin(cmd *cobra.Command) io.Reader {
	if isTerminal(cmd.InOrStdin()) {
		warn(cmd.ErrOrStderr(), "reading reports from the terminal until the end of input")
	}
	r, w := io.Pipe()
	context.AfterFunc(cmd.Context(), func() { w.CloseWithError(context.Canceled) })
	go func() {
		_, err := io.Copy(w, cmd.InOrStdin())
		w.CloseWithError(err)
	}()
	return r
}

// errReaderLeft is no failure: whoever reads the output, such as head, has had enough.
var errReaderLeft = errors.New("standard output is closed")

// stdout returns standard output, whose writes give errReaderLeft once it is closed.
func stdout(cmd *cobra.Command) io.Writer { return pipeWriter{cmd.OutOrStdout()} }

type pipeWriter struct{ io.Writer }

func (w pipeWriter) Write(p []byte) (int, error) {
	const brokenPipe, noData = syscall.Errno(109), syscall.Errno(232) // Windows' EPIPE
	n, err := w.Writer.Write(p)
	if errors.Is(err, syscall.EPIPE) || runtime.GOOS == "windows" && (errors.Is(err, brokenPipe) || errors.Is(err, noData)) {
		err = errReaderLeft
	}
	return n, err
}

// progressDelay is how long work goes on before it gets a progress bar.
const progressDelay = 300 * time.Millisecond

// A progress is a bar that appears on a terminal when work takes a while.
type progress struct {
	w     io.Writer // nil if nobody is watching
	doing string
	due   time.Time
	bar   *progressbar.ProgressBar
}

func newProgress(w io.Writer, doing string) *progress {
	if !isTerminal(w) {
		w = nil
	}
	return &progress{w: w, doing: doing, due: time.Now().Add(progressDelay)}
}

// show takes bytes. A total of 0 is unknown.
func (p *progress) show(done, total int64) {
	if p.w == nil || time.Now().Before(p.due) {
		return
	}
	if total > 0 {
		done = min(done, total)
	} else {
		total = -1
	}
	if p.bar == nil {
		p.bar = progressbar.NewOptions64(total,
			progressbar.OptionSetWriter(p.w), progressbar.OptionSetDescription(p.doing),
			progressbar.OptionSetWidth(24),
			progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionSetSpinnerChangeInterval(0),
			progressbar.OptionClearOnFinish())
	}
	_ = p.bar.Set64(done) // a bar that cannot be drawn costs the work nothing
}

func (p *progress) clear() {
	if p.bar != nil {
		_ = p.bar.Finish()
	}
}

// isStyled reports whether w is a terminal on which bold and dim text are welcome.
func isStyled(w io.Writer) bool {
	name := os.Getenv("TERM")
	return isTerminal(w) && name != "" && name != "dumb" && os.Getenv("NO_COLOR") == ""
}
