package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/internal/api/render"
	"github.com/mmgrid/mmgrid/internal/trackio"
)

func checkCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check DIR",
		Short: "Verify every checksum of a store",
		Long: "Verify every checksum of a store.\n\n" + wrap(
			"It changes nothing, and works beside a running writer. The exit status is 1 if anything is damaged. "+
				"With --salvage it copies all that is readable into a new store and says what was lost."),
		Example: "  mmgrid check fleet\n  mmgrid check fleet --salvage rescued",
		GroupID: dataGroup,
		Args: func(_ *cobra.Command, dirs []string) error {
			if len(dirs) != 1 {
				return usagef("check needs one store's directory, not %d", len(dirs))
			}
			return nil
		},
	}
	newDir := cmd.Flags().String("salvage", "", "copy all that is readable into a new store in `NEWDIR`")
	_ = cmd.MarkFlagDirname("salvage") // fails only for an unknown flag
	cmd.RunE = func(cmd *cobra.Command, dirs []string) error {
		if cmd.Flags().Changed("salvage") {
			return salvage(cmd, dirs[0], *newDir)
		}
		findings, err := engine.Check(dirs[0])
		if damaged := writeFindings(cmd.OutOrStdout(), findings); damaged > 0 {
			return fmt.Errorf("%s has %s; 'mmgrid check %[1]s --salvage NEWDIR' copies out all that is readable",
				dirs[0], render.Counted(damaged, "damaged file"))
		}
		if err == nil {
			warn(cmd.ErrOrStderr(), "%s is sound", dirs[0])
		}
		return err
	}
	return cmd
}

func salvage(cmd *cobra.Command, dir, newDir string) error {
	if newDir == "" {
		return usagef("--salvage is empty; name a new directory")
	}
	findings, err := engine.Salvage(dir, newDir)
	damaged := writeFindings(cmd.OutOrStdout(), findings)
	switch {
	case err != nil:
	case damaged > 0:
		warn(cmd.ErrOrStderr(), "copied what is readable to %s; data is lost from %s", newDir, render.Counted(damaged, "damaged file"))
	default:
		warn(cmd.ErrOrStderr(), "copied everything to %s; nothing was damaged", newDir)
	}
	return err
}

// writeFindings lists a store's files and returns how many are damaged.
func writeFindings(w io.Writer, findings engine.Findings) (damaged int) {
	widest := 0
	for _, file := range findings.Files {
		widest = max(widest, len(file.Name))
	}
	for _, file := range findings.Files {
		state := "ok"
		if file.Err != nil {
			state = "DAMAGED: " + file.Err.Error()
			damaged++
		}
		if file.Note != "" {
			state += "; " + file.Note
		}
		fmt.Fprintln(w, trackio.Printable(fmt.Sprintf("%-*s  %9s  %s", widest, file.Name, render.Bytes(file.Size), state)))
	}
	return damaged
}
