package main

import (
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mmgrid/mmgrid/internal/api/render"
)

// An outputFlag is the file that --output names. The zero value is standard output.
type outputFlag struct{ path string }

func addOutputFlag(cmd *cobra.Command) *outputFlag {
	o := new(outputFlag)
	cmd.Flags().StringVarP(&o.path, "output", "o", "", "write to this `FILE`, in the format that its name ends in, not to standard output")
	setSection(cmd.Flags().Lookup("output"), sectionOutput)
	return o
}

func (o *outputFlag) isFile() bool { return o.path != "" && o.path != "-" }

// prepare checks the file before the work is done, and takes the format from its name
// unless one is given.
func (o *outputFlag) prepare(params *paramFlags, sources []string) error {
	if !o.isFile() {
		return nil
	}
	if format, _ := params.command.Param("format"); params.values[format.Name] == nil {
		endings := slices.DeleteFunc(slices.Clone(format.Choices), func(choice string) bool { return choice == render.Table })
		ending := strings.Replace(strings.ToLower(strings.TrimPrefix(filepath.Ext(o.path), ".")), "geoparquet", render.Parquet, 1)
		if last := len(endings) - 1; !slices.Contains(endings, ending) {
			return usagef("--output %s does not end in .%s or .%s; say which it is with --format",
				o.path, strings.Join(endings[:last], ", ."), endings[last])
		}
		params.values[format.Name] = []string{ending}
	}
	return checkOutput("output", o.path, sources)
}

// write replaces the file with what write gives, or passes that to standard output.
func (o *outputFlag) write(cmd *cobra.Command, format string, write func(io.Writer) error) error {
	switch {
	case o.isFile():
		return writeFile(o.path, write)
	case format == render.Parquet && isTerminal(cmd.OutOrStdout()):
		return usagef("Parquet is not for a terminal; name a file with --output")
	}
	return write(stdout(cmd))
}
