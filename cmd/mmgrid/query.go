package main

import (
	"cmp"
	"context"
	"errors"
	"io"

	"github.com/spf13/cobra"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/internal/api/render"
	"github.com/mmgrid/mmgrid/internal/api/request"
)

func queryCommand(command request.Command) *cobra.Command {
	cmd := &cobra.Command{
		Use:     synopsis(command),
		Short:   command.Summary,
		Long:    command.Summary + ".\n\n" + wrap(command.Details),
		Example: command.Examples,
		GroupID: queryGroup,
		Args:    needSource,
	}
	params := addParamFlags(cmd, command)
	output, picture := addOutputFlag(cmd), new(plotFlag)
	if command.Kind.Descriptor().Caption != nil {
		picture = addPlotFlag(cmd)
	}
	flags := addSourceFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		if err := output.prepare(params, paths); err != nil {
			return err
		}
		flags.isOneAnswer = picture.path == "" // a picture has the other reports as its background
		return runQuery(cmd, paths, params, flags, func(ctx context.Context, src *source, r *request.Request) error {
			// The picture is first so that a pipe which closes early does not cost it.
			if err := picture.draw(ctx, src.Local, r); err != nil {
				return err
			}
			found, err := show(cmd, src, r, output)
			if err == nil && !found && !explainSkipped(cmd, src) {
				explainEmpty(cmd, src, r)
			}
			return err
		})
	}
	return cmd
}

// runQuery opens the source at paths, reads the query and hands both to answer.
func runQuery(cmd *cobra.Command, paths []string, params *paramFlags, flags *sourceFlags,
	answer func(context.Context, *source, *request.Request) error,
) (err error) {
	store, err := storeAmong(paths)
	if err != nil {
		return err
	}
	// Until a store is open, it may be on a plane.
	r, err := params.check(flags, flags.plane != "" || store != "")
	if err != nil {
		return err
	}
	flags.prepare(r)
	if store == "" {
		flags.pushDown(params)
	}
	flags.speedUnit.prepare(&flags.reading, params.command, r)
	src, err := flags.open(cmd, paths)
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(src.root.Close(), err) }()
	if flags.speedUnit.forAnswer {
		params.values[speedUnitFlag] = flags.speedUnit.ofAnswer(cmd, src.files)
	}
	if r, err = params.parse(src.now(), src.Space()); err != nil {
		return err
	}
	if !src.stored && r.IsPresent() && (r.MaxAge != nil || r.Kind.Descriptor().UsesAge) {
		r.At = &r.Now // age counts back from the files' newest report, not from the clock
	}
	warnOfSwaps(cmd, src, r)
	warnOfNames(cmd, src, r)
	if warning := request.PredictionWarning(cmd.Context(), src.Local, r); warning != "" {
		warn(cmd.ErrOrStderr(), "%s", warning)
	}
	if err = answer(cmd.Context(), src, r); errors.Is(err, engine.ErrInvalid) {
		return usageError{err}
	}
	return err
}

// show writes the answer, and reports whether anything matched.
func show(cmd *cobra.Command, src *source, r *request.Request, output *outputFlag) (found bool, err error) {
	rows := src.Answer(cmd.Context(), r)
	if r.Limit > 0 {
		page, next, err := request.ReadPage(cmd.Context(), src, r)
		if err != nil {
			return false, err
		}
		if rows = request.Replay(page); next != "" {
			defer warn(cmd.ErrOrStderr(), "more rows follow; for them add --after %s", next)
		}
	}
	format := cmp.Or(r.Format, defaultFormat(cmd.OutOrStdout()))
	err = output.write(cmd, format, func(w io.Writer) error {
		_, err := render.Write(w, format, src.Space(), r, func(yield func(request.Row, error) bool) {
			for row, err := range rows {
				if found = !r.Count || row.Count > 0; !yield(row, err) {
					return
				}
			}
		})
		return err
	})
	return found, err
}

func defaultFormat(w io.Writer) string {
	if isTerminal(w) {
		return render.Table
	}
	return render.CSV
}
