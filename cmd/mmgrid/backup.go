package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/mmgrid/mmgrid/engine"
)

func backupCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "backup DIR NEWDIR",
		Short: "Copy a store as it is at one moment",
		Long: "Copy a store as it is at one moment.\n\n" + wrap(
			"It changes nothing in the store, and works beside a running writer. "+
				"The copy is a store too. That of a cluster's node keeps its place in the stream, so another node can start from it."),
		Example: "  mmgrid backup fleet copy",
		GroupID: dataGroup,
		Args: func(_ *cobra.Command, dirs []string) error {
			if len(dirs) != 2 || dirs[0] == "" || dirs[1] == "" {
				return usagef("backup needs a store's directory and a new one for the copy")
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, dirs []string) error {
			e, err := engine.Open(engine.Options{Dir: dirs[0], ReadOnly: true})
			if err != nil {
				return err
			}
			if err = errors.Join(e.Backup(dirs[1]), e.Close()); err == nil {
				warn(cmd.ErrOrStderr(), "copied %s to %s", dirs[0], dirs[1])
			}
			return err
		},
	}
}
