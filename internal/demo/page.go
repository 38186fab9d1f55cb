package demo

import (
	"fmt"
	"io"
	"strings"
	"time"
)

// A style is the escape sequence that begins it on a terminal.
type style string

const (
	plain   style = ""
	bold    style = "\x1b[1m"
	dim     style = "\x1b[2m"
	heading style = "\x1b[1;36m"
)

// A page takes lines of text, and keeps the first error in writing them.
type page struct {
	w      io.Writer
	styled bool
	err    error
}

func (p *page) line(s style, format string, args ...any) {
	text := fmt.Sprintf(format, args...)
	if p.styled && s != plain {
		text = string(s) + text + "\x1b[0m"
	}
	if p.err == nil {
		_, p.err = fmt.Fprintln(p.w, text)
	}
}

func (p *page) chapter(title string) {
	const width = 76
	p.line(plain, "")
	p.line(heading, "── %s %s", title, strings.Repeat("─", width-len(title)))
}

// brief spells a duration in about three digits.
func brief(d time.Duration) string {
	switch {
	case d < time.Millisecond:
		return fmt.Sprintf("%d µs", d.Microseconds())
	case d < 100*time.Millisecond:
		return fmt.Sprintf("%.1f ms", d.Seconds()*1000)
	}
	return fmt.Sprintf("%.2f s", d.Seconds())
}
