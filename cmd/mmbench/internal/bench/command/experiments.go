package command

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench"
)

func (p *invocation) experiment(e bench.Experiment) *cobra.Command {
	c := &cobra.Command{
		Use: e.Name, Short: e.Summary, Args: cobra.NoArgs,
		RunE: func(c *cobra.Command, _ []string) error { return p.run(c.Context(), e) },
	}
	if e.Varies != "" {
		c.Flags().Float64SliceVar(&p.Values, "values", nil, "the `numbers` to try: "+e.Varies)
	}
	stateDefaults(c, e.DefaultsByFlag())
	return c
}

// group returns a command that runs the named ones of some experiments, or all.
func (p *invocation) group(name, summary string, whole []bench.Experiment) *cobra.Command {
	var all []bench.Experiment
	var names []string
	for _, e := range whole {
		all = append(append(all, e), e.Parts...)
	}
	for _, e := range all {
		names = append(names, e.Name)
	}
	var chosen []bench.Experiment
	choose := func(_ *cobra.Command, args []string) error {
		for _, arg := range args {
			i := slices.Index(names, arg)
			if i < 0 {
				return fmt.Errorf("there is no %s %q; choose from %s", name, arg, strings.Join(names, ", "))
			}
			chosen = append(chosen, all[i])
		}
		if len(args) == 0 {
			chosen = whole
		}
		return nil
	}
	run := func(c *cobra.Command, _ []string) error { return p.run(c.Context(), chosen...) }
	group := &cobra.Command{Use: name + " [NAME...]", Short: summary, Long: summary + "; with no name, all of them", Args: choose, RunE: run}
	own := map[string]string{}
	for _, flag := range []string{"workload", "objects", "rounds", "threads", "index", "window", "interval", "ratio", "queries", "values"} {
		own[flag] = "the " + name + "'s own"
	}
	stateDefaults(group, own)
	for _, e := range all {
		if reflect.ValueOf(e.Defaults).IsZero() && e.Usual == nil { // it chooses as it runs
			e.Usual = own
		}
		c := p.experiment(e)
		c.RunE, c.Args = run, func(c *cobra.Command, more []string) error {
			if len(more) > 0 && c.Flags().Changed("values") {
				return fmt.Errorf("--values is for one %s at a time", name)
			}
			return choose(c, append([]string{e.Name}, more...))
		}
		group.AddCommand(c)
	}
	return group
}

func (p *invocation) sweep() *cobra.Command {
	var values []float64 // apart from p.Values, as the parameter has limits of its own
	c := &cobra.Command{
		Use: "sweep PARAMETER", Short: bench.Sweep("").Summary,
		Args: cobra.MatchAll(cobra.ExactArgs(1), func(_ *cobra.Command, args []string) error { return p.checkTuning("", args[0], values...) }),
		RunE: func(c *cobra.Command, args []string) error {
			p.Values = values
			return p.run(c.Context(), bench.Sweep(args[0]))
		},
	}
	c.Flags().Float64SliceVar(&values, "values", nil, "the `numbers` to try (default a quarter to four times the index's own)")
	defaults := bench.Sweep("").DefaultsByFlag()
	defaults["index"] = "those that have the parameter"
	stateDefaults(c, defaults)
	return c
}

func (p *invocation) workload() *cobra.Command {
	c := p.experiment(bench.Export(""))
	c.Args = cobra.MatchAll(cobra.NoArgs, func(*cobra.Command, []string) error {
		if p.out == "" {
			return errors.New("workload needs --out, the folder for its files")
		}
		return nil
	})
	c.RunE = func(c *cobra.Command, _ []string) error {
		r, err := p.measure(c.Context(), bench.Export(p.out))
		if err == nil {
			_, err = fmt.Fprintln(p.Stdout, strings.Join(r.Notes[1:], "\n")) // the first is about timing
		}
		return err
	}
	return c
}
