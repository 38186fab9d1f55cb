package harness

import (
	"context"
	"fmt"
	"io"
	"os"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/command"
)

// Main registers the kinds, runs mmbench on the program's arguments, and exits.
func Main(kinds ...Kind) {
	os.Exit(Run(command.Interruptible(), os.Args[1:], os.Stdout, os.Stderr, kinds...))
}

// Run is [Main] for one command line, as a test or a script needs it. It returns the
// exit status: 0 if it is done, 1 if it failed or an answer was wrong, and 2 for wrong
// usage or a bad kind. It sets GOMAXPROCS while it runs, so make one call at a time.
func Run(ctx context.Context, args []string, stdout, stderr io.Writer, kinds ...Kind) int {
	all := command.Kinds()
	for _, kind := range kinds {
		if err := kind.check(all); err != nil {
			_, _ = fmt.Fprintf(stderr, "mmbench: index %q: %v\n", kind.Name, err)
			return 2
		}
		all = append(all, kind.internal())
	}
	return command.Program{Version: "with indexes of your own", Kinds: all, Stdout: stdout, Stderr: stderr}.Run(ctx, args...)
}
