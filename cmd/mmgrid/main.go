package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/mmgrid/mmgrid/internal/api/request"
	"github.com/mmgrid/mmgrid/internal/trackio"
)

// The exit statuses. A signal gives 128 plus its number, as in a shell.
const (
	statusDone = iota
	statusFailed
	statusUsage
	statusSignal = 128
)

func main() { os.Exit(run(os.Args[1:])) }

func run(args []string) int {
	// A closed pipe becomes an error of the write, so that stores are closed
	// and temporary files removed.
	signal.Ignore(syscall.SIGPIPE)
	ctx := interruptible()

	root := rootCommand()
	root.SetArgs(joinPlaneBounds(args))
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil || errors.Is(err, errReaderLeft) {
		return statusDone
	}
	if stop, ok := errors.AsType[interruptError](context.Cause(ctx)); ok {
		if errors.Is(err, context.Canceled) {
			err = stop
		}
		warn(os.Stderr, "%v", err)
		return statusSignal + int(stop)
	}
	warn(os.Stderr, "%v", err)
	_, misused := errors.AsType[usageError](err)
	if _, invalid := errors.AsType[*request.Error](err); misused || invalid {
		fmt.Fprintf(os.Stderr, "See '%s --help'.\n", cmd.CommandPath())
		return statusUsage
	}
	return statusFailed
}

// A usageError says that a command was typed wrongly, as opposed to failing.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

type interruptError syscall.Signal

func (interruptError) Error() string { return "interrupted" }

// interruptible returns a context that the first interrupt ends, for an orderly
// stop. A second one kills the program.
func interruptible() context.Context {
	ctx, cancel := context.WithCancelCause(context.Background())
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	go func() {
		number, _ := (<-signals).(syscall.Signal)
		signal.Stop(signals)
		cancel(interruptError(number))
	}()
	return ctx
}

// warn writes a message for the user. Messages quote files, so it makes every
// line safe for a terminal.
func warn(w io.Writer, format string, args ...any) {
	prefix := "mmgrid: "
	for line := range strings.Lines(fmt.Sprintf(format, args...)) {
		fmt.Fprintln(w, prefix+trackio.Printable(strings.TrimSuffix(line, "\n")))
		prefix = "  "
	}
}
