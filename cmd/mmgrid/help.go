package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

const helpWidth = 100

// sectionKey is the annotation that gives a flag its heading in help.
const sectionKey = "section"

// The headings of flags in help, in order.
const (
	sectionOwn     = "Flags"
	sectionWhere   = "Where and who"
	sectionWhen    = "When (a TIME is 2020-06-30T14:05:00Z, \"2020-06-30 14:05\", or from now: -1h, +5m)"
	sectionOutput  = "Output"
	sectionAccess  = "Who is served"
	sectionLimits  = "Limits"
	sectionCluster = "Several machines"
	sectionReading = "Reading files (rarely needed; 'mmgrid info' shows what was chosen)"
)

var sections = []string{sectionOwn, sectionWhere, sectionWhen, sectionOutput, sectionAccess, sectionLimits, sectionCluster, sectionReading}

func setSection(flag *pflag.Flag, section string) {
	if flag.Annotations == nil {
		flag.Annotations = make(map[string][]string)
	}
	flag.Annotations[sectionKey] = []string{section}
}

// writeUsage writes the part of help that follows a command's description.
func writeUsage(cmd *cobra.Command) error {
	w := cmd.OutOrStderr()
	if cmd.HasAvailableSubCommands() {
		fmt.Fprintf(w, "Usage:\n  %s COMMAND\n", cmd.CommandPath())
	} else {
		fmt.Fprintf(w, "Usage:\n  %s\n", cmd.UseLine())
	}
	if cmd.HasExample() {
		fmt.Fprintf(w, "\nExamples:\n%s\n", cmd.Example)
	}
	for _, group := range append(cmd.Groups(), &cobra.Group{Title: "More"}) {
		writeCommands(w, cmd, group)
	}
	const bare = "[=" + fittedPlane + "]" // how pflag shows the value of a bare --plane
	cmd.Flags().SortFlags = false
	for _, section := range sections {
		flags := pflag.NewFlagSet(section, pflag.ContinueOnError)
		flags.SortFlags = false
		cmd.Flags().VisitAll(func(flag *pflag.Flag) {
			if flag.Name != "help" && cmp.Or(strings.Join(flag.Annotations[sectionKey], ""), sectionOwn) == section {
				flags.AddFlag(flag)
			}
		})
		if flags.HasAvailableFlags() {
			fmt.Fprintf(w, "\n%s:\n%s", section, strings.ReplaceAll(flags.FlagUsagesWrapped(helpWidth), bare, strings.Repeat(" ", len(bare))))
		}
	}
	if cmd.HasAvailableSubCommands() {
		fmt.Fprintf(w, "\n'%s COMMAND --help' gives a command's flags and examples.\n", cmd.CommandPath())
	}
	return nil
}

func writeCommands(w io.Writer, parent *cobra.Command, group *cobra.Group) {
	heading := "\n" + group.Title + ":\n"
	for _, cmd := range parent.Commands() {
		if cmd.GroupID == group.ID && cmd.IsAvailableCommand() {
			fmt.Fprintf(w, "%s  %-17s %s\n", heading, cmd.Name(), cmd.Short)
			heading = ""
		}
	}
}

// wrap breaks a paragraph into lines that fit a narrow terminal.
func wrap(text string) string {
	const width = 80
	var lines []string
	for word := range strings.FieldsSeq(text) {
		if last := len(lines) - 1; last >= 0 && len(lines[last])+1+len(word) <= width {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	return strings.Join(lines, "\n")
}

// explainFlagError marks an error in flags as wrong usage, and for an unknown
// flag says what may have been meant.
func explainFlagError(cmd *cobra.Command, err error) error {
	if mistyped := onlyCommands(cmd, cmd.Flags().Args()); cmd.HasSubCommands() && mistyped != nil {
		return mistyped
	}
	if bad, ok := errors.AsType[*pflag.InvalidValueError](err); ok {
		// The cause may name the flag and the value already.
		flag, value := "--"+bad.GetFlag().Name, strconv.Quote(bad.GetValue())
		if cause := strings.TrimPrefix(bad.Unwrap().Error(), flag+": "); strings.HasPrefix(cause, value) {
			return usagef("%s %s", flag, cause)
		} else if _, number := errors.AsType[*strconv.NumError](bad); !number {
			return usagef("%s %s: %s", flag, value, cause)
		}
		return usagef("%s cannot be %s", flag, value)
	}
	unknown, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok {
		return usageError{err}
	}
	if rest := unknown.GetSpecifiedShortnames(); rest != "" {
		if rest[0] >= '0' && rest[0] <= '9' {
			return usagef("-%s belongs to no flag; write coordinates with commas and no spaces, as in --point -74.02,40.69", rest)
		}
		return usageError{err}
	}
	return usagef("%s has no flag --%s%s", cmd.Name(), unknown.GetSpecifiedName(), flagHint(cmd, unknown.GetSpecifiedName()))
}

// flagHint says what may have been meant by a flag that cmd does not have.
func flagHint(cmd *cobra.Command, name string) string {
	if name == "store" && cmd.GroupID == queryGroup {
		return "; give the store's directory in place of files"
	}
	var owners []string
	for _, other := range cmd.Root().Commands() {
		if other.Flags().Lookup(name) != nil {
			owners = append(owners, other.Name())
		}
	}
	if owners != nil {
		return "; it is for " + strings.Join(owners, ", ")
	}
	// Cobra finds names that are alike only among commands.
	names := &cobra.Command{SuggestionsMinimumDistance: 1 + len(name)/4}
	cmd.Flags().VisitAll(func(flag *pflag.Flag) { names.AddCommand(&cobra.Command{Use: flag.Name, RunE: cmd.RunE}) })
	if alike := names.SuggestionsFor(name); len(alike) > 0 {
		return "; did you mean --" + strings.Join(alike, " or --") + "?"
	}
	return ""
}
