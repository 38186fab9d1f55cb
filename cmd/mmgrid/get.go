package main

import (
	"cmp"
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/mmgrid/mmgrid/internal/api/render"
	"github.com/mmgrid/mmgrid/internal/api/request"
)

func getCommand() *cobra.Command {
	command := request.ObjectCommand
	cmd := &cobra.Command{
		Use:     synopsis(command),
		Short:   command.Summary,
		Long:    command.Summary + ".\n\n" + wrap(command.Details+" The exit status is 1 if there is no such object."),
		Example: command.Examples,
		GroupID: queryGroup,
		Args:    needSource,
	}
	params, flags := addParamFlags(cmd, command), addSourceFlags(cmd)
	flags.keepsAll = true
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		return runQuery(cmd, paths, params, flags, func(_ context.Context, src *source, r *request.Request) error {
			o, err := request.ObjectOf(src.Engine, r.IDs[0])
			switch {
			case err != nil:
				return err
			case o == nil:
				return fmt.Errorf("there is no object %q", r.IDs[0])
			}
			return render.WriteObject(stdout(cmd), cmp.Or(r.Format, defaultFormat(cmd.OutOrStdout())), o)
		})
	}
	return cmd
}
