package main

import (
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mmgrid/mmgrid/internal/api/request"
)

// version is set in releases by -ldflags "-X main.version=...".
var version string

// The groups of commands in help.
const (
	queryGroup = "questions"
	dataGroup  = "data"
)

func rootCommand() *cobra.Command {
	cobra.EnableCommandSorting = false
	root := &cobra.Command{
		Use: "mmgrid",
		Long: `mmgrid says where moving objects were, are and will be.

A SOURCE is trace files (CSV, JSON, GeoJSON, GPX or Parquet, compressed or not),
a folder of them, - for standard input, or a store's directory. Files are loaded
for that one command, so no set-up comes before a question.`,
		Example: `  mmgrid demo
  mmgrid info ships.csv
  mmgrid within ships.csv --box -74.05,40.68,-74,40.72 --from -10m
  mmgrid nearest ships.csv --point -74.02,40.69 -k 5 --predict +2m`,
		Version:                    fmt.Sprintf("%s (%s, %s/%s)", buildVersion(), runtime.Version(), runtime.GOOS, runtime.GOARCH),
		Args:                       onlyCommands,
		RunE:                       func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
		SilenceErrors:              true,
		SilenceUsage:               true,
		SuggestionsMinimumDistance: 2,
	}
	root.Flags().Bool("version", false, "print the version")
	root.SetVersionTemplate("mmgrid {{.Version}}\n")
	root.SetFlagErrorFunc(explainFlagError)
	root.SetUsageFunc(writeUsage)
	root.AddGroup(&cobra.Group{ID: queryGroup, Title: "Questions"}, &cobra.Group{ID: dataGroup, Title: "Data"})

	for _, command := range request.Commands() {
		root.AddCommand(queryCommand(command))
	}
	root.AddCommand(getCommand(), loadCommand(), setCommand(), exportCommand(), checkCommand(), backupCommand(), eraseCommand())
	root.AddCommand(configureCommand(), dropCommand(), serveCommand(), demoCommand())

	root.InitDefaultHelpCmd()
	help, _, _ := root.Find([]string{"help"})
	help.Example = "  mmgrid help within"
	help.Args = func(_ *cobra.Command, args []string) error {
		topic, unknown, _ := root.Find(args) // It fails only for a root without Args.
		return onlyCommands(topic, unknown)
	}

	root.InitDefaultCompletionCmd()
	completion, _, _ := root.Find([]string{"completion"})
	completion.Short = "Print a script that completes commands and flags in a shell"
	completion.Example = "  source <(mmgrid completion bash)"
	completion.Args, completion.RunE, completion.SuggestionsMinimumDistance = onlyCommands, root.RunE, 2
	return root
}

// onlyCommands refuses the arguments of a command that only has subcommands.
func onlyCommands(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	if args[0] == "version" {
		return usagef("there is no command %q; did you mean --version?", args[0])
	}
	if _, err := os.Stat(args[0]); err == nil {
		return usagef("a command comes before the source, as in 'mmgrid info %s'", args[0])
	}
	if alike := cmd.SuggestionsFor(args[0]); len(alike) > 0 {
		return usagef("there is no command %q; did you mean %s?", args[0], strings.Join(alike, " or "))
	}
	return usagef("there is no command %q", args[0])
}

func buildVersion() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}
