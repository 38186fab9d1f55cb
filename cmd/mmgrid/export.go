package main

import (
	"cmp"
	"context"
	"io"

	"github.com/spf13/cobra"

	"github.com/mmgrid/mmgrid/internal/api/render"
	"github.com/mmgrid/mmgrid/internal/api/request"
	"github.com/mmgrid/mmgrid/internal/trackio"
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
	path := cmd.Flags().StringP("output", "o", "", "write to this `FILE`, not to standard output")
	setSection(cmd.Flags().Lookup("output"), sectionOutput)
	flags := addSourceFlags(cmd)

	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		toFile := *path != "" && *path != "-"
		if toFile {
			if trackio.ExportFormat(*path) == "" && !cmd.Flags().Changed("format") {
				return usagef("--output %s does not end in .csv, .geojson or .parquet; say which it is with --format", *path)
			}
			if err := checkOutput("output", *path, paths); err != nil {
				return err
			}
		}
		return runQuery(cmd, paths, params, flags, func(ctx context.Context, src *source, r *request.Request) error {
			format, n := cmp.Or(r.Format, trackio.ExportFormat(*path), render.CSV), 0
			export := func(w io.Writer) (err error) {
				n, err = src.Export(ctx, w, format, r)
				return err
			}
			var err error
			switch {
			case toFile:
				err = writeFile(*path, export)
			case format == "parquet" && isTerminal(cmd.OutOrStdout()):
				err = usagef("Parquet is not for a terminal; name a file with --output")
			default:
				err = export(stdout(cmd))
			}
			if err == nil && n == 0 {
				explainEmpty(cmd, src, r)
			} else if err == nil && toFile {
				warn(cmd.ErrOrStderr(), "wrote %s to %s", render.Counted(n, "report"), *path)
			}
			return err
		})
	}
	return cmd
}
