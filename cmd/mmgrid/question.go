package main

import (
	"cmp"
	"context"
	"io"

	"github.com/spf13/cobra"

	"github.com/mmgrid/mmgrid/internal/render"
	"github.com/mmgrid/mmgrid/internal/request"
)

func questionCommand(command request.Command) *cobra.Command {
	cmd := &cobra.Command{
		Use:     synopsis(command),
		Short:   command.Summary,
		Long:    command.Summary + ".\n\n" + wrap(command.Details),
		Example: examples[command.Kind],
		GroupID: questionGroup,
		Args:    needSource,
	}
	params := addParamFlags(cmd, command)
	picture := new(plotFlag)
	if command.Kind != request.Info {
		picture = addPlotFlag(cmd)
	}
	flags := addSourceFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		return ask(cmd, paths, params, flags, func(ctx context.Context, src *source, r *request.Request) error {
			// The picture is first so that a pipe which closes early does not cost it.
			if err := picture.draw(ctx, src, r); err != nil {
				return err
			}
			n, err := show(cmd, src, r)
			if err == nil && n == 0 {
				explainEmpty(cmd, src, r)
			}
			return err
		})
	}
	return cmd
}

// ask opens the source at paths, reads the question and hands both to answer.
func ask(cmd *cobra.Command, paths []string, params *paramFlags, flags *sourceFlags,
	answer func(context.Context, *source, *request.Request) error,
) (err error) {
	store, err := storeAmong(paths)
	if err != nil {
		return err
	}
	// Until a store is open, it may be on a plane.
	if err := params.check(flags, flags.plane != "" || store != ""); err != nil {
		return err
	}
	src, err := flags.open(cmd, paths)
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(src.Engine.Close(), err) }()
	r, err := params.parse(src.now(), src.Space())
	if err != nil {
		return err
	}
	if !src.stored && r.IsPresent() && r.MaxAge != nil {
		r.At = &r.Now // age counts back from the files' newest report, not from the clock
	}
	return answer(cmd.Context(), src, r)
}

// show writes the answer to standard output, and returns how many rows it had.
func show(cmd *cobra.Command, src *source, r *request.Request) (int, error) {
	format := cmp.Or(r.Format, defaultFormat(cmd.OutOrStdout()))
	return render.Write(stdout(cmd), format, src.Space(), r, src.Answer(cmd.Context(), r))
}

func defaultFormat(w io.Writer) string {
	if isTerminal(w) {
		return render.Table
	}
	return render.CSV
}
