package main

import (
	"context"
	"io"

	"github.com/spf13/cobra"

	"github.com/mmgrid/mmgrid/engine"
)

func eraseCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "erase STORE --id NAME...",
		Short: "Erase objects from a store for good",
		Long: "Erase objects from a store for good: their reports, values, notes, tags and names.\n\n" + wrap(
			"When erase succeeds, they are off the disk too. If it is interrupted, run it again. "+
				"For a store that is being served, or that of a cluster's node, use POST /v1/erase and /v1/compact."),
		Example: "  mmgrid erase fleet --id 367000140 --id 007",
		GroupID: dataGroup,
	}
	names := cmd.Flags().StringArray("id", nil, "the object of this `NAME`; repeat for several")
	complete(cmd, "id")
	collection := new(string)
	addCollectionFlag(cmd, collection, "the objects are of this collection")
	cmd.RunE = func(cmd *cobra.Command, dirs []string) error {
		if len(dirs) != 1 || len(*names) == 0 {
			return usagef("erase needs one store's directory, and --id for each object")
		}
		return changeStore(dirs[0], *collection, func(e *engine.Engine) error { return erase(cmd.Context(), e, *names, cmd.ErrOrStderr()) })
	}
	return cmd
}

// erase compacts even if it finds no object, as an earlier run may have stopped before that.
func erase(ctx context.Context, e *engine.Engine, names []string, stderr io.Writer) error {
	for _, name := range names {
		if id, known := e.Lookup(name); !known {
			warn(stderr, "there is no object %q", name)
		} else if err := e.Erase(id); err != nil {
			return err
		}
	}
	return e.CompactContext(ctx)
}

// openToWrite opens a store with or without history, as it was made. The wrong
// choice is refused before anything is changed.
func openToWrite(dir string) (*engine.Engine, error) {
	e, err := engine.Open(engine.Options{Dir: dir})
	if err == nil {
		return e, nil
	}
	if e, other := engine.Open(engine.Options{Dir: dir, NoHistory: true}); other == nil {
		return e, nil
	}
	return nil, err
}
