package command

import (
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// stateDefaults makes a command's help show these defaults, by flag, in place of the
// general ones. Commands share their flags, which is safe as help ends the program.
func stateDefaults(c *cobra.Command, defaults map[string]string) {
	help := new(cobra.Command).HelpFunc()
	c.SetHelpFunc(func(asked *cobra.Command, args []string) {
		restate := func(flag *pflag.Flag) {
			if text, ok := defaults[flag.Name]; ok && asked == c {
				general, _, _ := strings.Cut(flag.Usage, " (default ")
				flag.Usage = general + " (default " + text + ")"
			}
			if flag.Value.Type() == "float64Slice" {
				flag.DefValue = "" // pflag would state "[]"
			}
		}
		asked.LocalFlags().VisitAll(restate)
		asked.InheritedFlags().VisitAll(restate)
		help(asked, args)
	})
}
