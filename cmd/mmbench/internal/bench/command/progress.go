package command

import (
	"fmt"
	"io"
	"os"
	"time"

	"golang.org/x/term"
)

// logEvery is how often progress is written where it cannot be overwritten.
const logEvery = 5 * time.Second

// A progress shows what a run is doing. It writes only between turns, and has
// no goroutine that could disturb one.
type progress struct {
	out           io.Writer
	columns       int // of a terminal; otherwise 0
	start, logged time.Time
}

func newProgress(out io.Writer) *progress {
	p := &progress{out: out, start: time.Now(), logged: time.Now()}
	if file, ok := out.(*os.File); ok {
		p.columns, _, _ = term.GetSize(int(file.Fd()))
	}
	return p
}

func (p *progress) show(doing string) {
	line := fmt.Sprintf("%4.0fs  %s", time.Since(p.start).Seconds(), doing)
	if p.columns > 1 {
		_, _ = fmt.Fprintf(p.out, "\r%-*.*s", p.columns-1, p.columns-1, line)
	} else if time.Since(p.logged) >= logEvery {
		p.logged = time.Now()
		_, _ = fmt.Fprintln(p.out, line)
	}
}

func (p *progress) clear() {
	if p.columns > 1 {
		_, _ = fmt.Fprintf(p.out, "\r%*s\r", p.columns-1, "")
	}
}
