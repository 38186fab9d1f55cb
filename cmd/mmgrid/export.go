package main

import (
	"context"
	"io"

	"github.com/spf13/cobra"

	"github.com/mmgrid/mmgrid/internal/api/render"
	"github.com/mmgrid/mmgrid/internal/api/request"
)

func exportCommand() *cobra.Command {
	command := request.ExportCommand
	cmd := &cobra.Command{
		Use:   "export SOURCE...",
		Short: command.Summary,
		Long:  command.Summary + ".\n\n" + wrap(command.Details),
		Example: "  mmgrid export fleet --output fleet.parquet\n" +
			"  mmgrid export ships.csv --box -74.05,40.68,-74,40.72 --from -10m --format geojson",
		GroupID: dataGroup,
		Args:    needSource,
	}
	params := addParamFlags(cmd, command)
	cmd.Flags().Lookup("format").Usage = "csv, geojson or parquet (default by the name of --output, otherwise csv)"
	output := addOutputFlag(cmd)
	flags := addSourceFlags(cmd)

	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		if err := output.prepare(params, paths); err != nil {
			return err
		}
		return runQuery(cmd, paths, params, flags, func(ctx context.Context, src *source, r *request.Request) error {
			attributes, err := src.Engine.Attributes()
			if err != nil {
				return err
			}
			r.SelectForExport(attributes)
			n := 0
			err = output.write(cmd, r.ExportFormat(), func(w io.Writer) (err error) {
				n, err = r.Export(w, src.Space(), src.Local.Answer(ctx, r))
				return err
			})
			if err == nil && n == 0 {
				explainEmpty(cmd, src, r)
			} else if err == nil && output.isFile() {
				warn(cmd.ErrOrStderr(), "wrote %s to %s", render.Counted(n, "report"), output.path)
			}
			return err
		})
	}
	return cmd
}
