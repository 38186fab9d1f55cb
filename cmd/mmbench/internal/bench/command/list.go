package command

import (
	"cmp"
	"fmt"
	"text/tabwriter"

	"github.com/spf13/cobra"
)

func (p *invocation) list() *cobra.Command {
	var parameters bool
	c := &cobra.Command{Use: "list", Short: "list the indexes", Args: cobra.NoArgs, RunE: func(*cobra.Command, []string) error {
		w := tabwriter.NewWriter(p.Stdout, 0, 0, 2, ' ', 0)
		for _, kind := range p.Kinds {
			if !parameters {
				runs := "usual"
				if kind.OnRequest {
					runs = "on request"
				}
				_, _ = fmt.Fprintf(w, "%s\t%v\t%s\t%s\n", kind.Name, cmp.Or(kind.Experiment, kind.Answers.String()), runs, kind.Summary) // Flush reports a failure
				continue
			}
			for _, own := range kind.Parameters {
				_, _ = fmt.Fprintf(w, "%s.%s=%v\t%v..%v\t%s\n", kind.Name, own.Name, own.Default, own.Min, own.Max, own.Usage)
			}
		}
		return w.Flush()
	}}
	c.Flags().BoolVar(&parameters, "parameters", false, "list the indexes' own parameters instead, with their defaults and limits")
	return c
}
