package command

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/pprof"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/report"
)

const about = `mmbench measures mmgrid's engine beside published indexes of moving objects.

With no experiment named, it runs the PGrid paper's mix of updates and range
queries on 1M objects, by the number of threads. Every experiment has a warm-up
and interleaved repetitions, and fails if an index gives a wrong answer.`

const examples = `  mmbench --threads 1,2
  mmbench service
  mmbench scaling --out results
  mmbench threads --scale 1 --pin both --out results
  mmbench k --values 10,100,1000 --index engine,pgrid
  mmbench figure pgrid-15 --out results
  mmbench ratio --window 16 --interval 40s --set pgrid.bucket=64
  mmbench workload --objects 100000 --out germany
  mmbench operations --trace ships.csv`

// Main runs the program with the indexes of the main module and any others.
func Main(version string, others ...index.Kind) {
	os.Exit(Program{Version: version, Kinds: append(Kinds(), others...), Stdout: os.Stdout, Stderr: os.Stderr}.Run(Interruptible(), os.Args[1:]...))
}

// Interruptible returns a context that ends at the first interrupt. A second ends the program at once.
func Interruptible() context.Context {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	context.AfterFunc(ctx, stop)
	return ctx
}

// A Program is mmbench with a set of indexes.
type Program struct {
	Version        string
	Kinds          []index.Kind
	Stdout, Stderr io.Writer
}

// Run runs one command line, and returns its exit status: 0 if it is done, 1 if
// it failed or an answer was wrong, and 2 for wrong usage.
func (program Program) Run(ctx context.Context, args ...string) int {
	p := &invocation{Program: program, args: args}
	root := p.commands()
	root.SetArgs(append([]string{}, args...)) // cobra takes nil for the program's own
	root.SetOut(p.Stdout)
	root.SetErr(p.Stderr)
	err := root.ExecuteContext(ctx)
	switch {
	case err == nil:
		return 0
	case p.started:
		_, _ = fmt.Fprintln(p.Stderr, "mmbench:", err)
		return 1
	}
	_, _ = fmt.Fprintf(p.Stderr, "mmbench: %v\nRun mmbench --help for usage.\n", err)
	return 2
}

type invocation struct {
	Program
	options
	args    []string
	started bool // the command line was understood
}

func (p *invocation) commands() *cobra.Command {
	root := &cobra.Command{
		Use: "mmbench", Version: p.Version, Long: about, Example: examples, SilenceUsage: true, SilenceErrors: true,
		CompletionOptions: cobra.CompletionOptions{DisableDefaultCmd: true},
		PersistentPreRunE: func(c *cobra.Command, _ []string) error {
			err := p.check(c.Flags())
			if err == nil {
				err = p.parseTuning()
			}
			p.started = err == nil
			return err
		},
		RunE: func(c *cobra.Command, _ []string) error { return p.run(c.Context(), bench.Threads) },
	}
	p.declare(root.PersistentFlags())
	root.Flags().SortFlags = false
	defaults := bench.Threads.DefaultsByFlag()
	defaults["threads"] = defaults["values"]
	stateDefaults(root, defaults)
	for _, e := range bench.Experiments() {
		root.AddCommand(p.experiment(e))
	}
	root.AddCommand(p.group("figure", "draw a figure of the PGrid or PASTIS paper; --out takes the charts", bench.Figures()), p.workload())
	root.AddCommand(p.group("claim", "test the main claim of a published index against its paper's baseline", bench.Claims()), p.sweep())
	targets := &cobra.Command{
		Use: "targets [ROW...]", Short: bench.Targets().Summary, ValidArgs: bench.TargetRows(), Args: knownRows,
		Long: "Measures the named rows of the target table, or all, each at its own size times --scale:\n\n  " + strings.Join(bench.TargetRows(), " "),
		RunE: func(c *cobra.Command, rows []string) error { return p.run(c.Context(), bench.Targets(rows...)) },
	}
	targets.Flags().Float64SliceVar(&p.Values, "values", nil, "cell sizes in metres for the baselines of mix, ingest, last-minute, past, predict and tuning; the best counts")
	root.AddCommand(targets, p.list(), &cobra.Command{
		Use: "show FILE...", Short: "print or chart the JSON of earlier runs", Args: cobra.MinimumNArgs(1),
		RunE: func(_ *cobra.Command, files []string) error { return p.show(files) },
	})
	return root
}

// knownRows also refuses the flags that would change what a target is.
func knownRows(c *cobra.Command, rows []string) error {
	for _, flag := range []string{"workload", "trace", "threads", "pin", "cell-size", "slot-length", "interval", "queries", "ratio", "window", "k", "past", "ahead", "max-age"} {
		if c.Flags().Changed(flag) {
			return fmt.Errorf("each target sets its own --%s; the other experiments take that flag", flag)
		}
	}
	if err := cobra.OnlyValidArgs(c, rows); err != nil {
		return fmt.Errorf("%w; the rows are %s", err, strings.Join(c.ValidArgs, ", "))
	}
	return nil
}

func (p *invocation) run(ctx context.Context, experiments ...bench.Experiment) error {
	r, err := p.measure(ctx, experiments...)
	if err != nil && (r == nil || len(r.Rows) == 0) {
		return err
	}
	return errors.Join(err, p.write(r))
}

// measure returns what was found, even if an experiment failed.
func (p *invocation) measure(ctx context.Context, experiments ...bench.Experiment) (_ *report.Report, err error) {
	if err := p.makeFolder(); err != nil {
		return nil, err
	}
	for _, path := range p.shapes {
		table, err := readShapes(path)
		if err != nil {
			return nil, err
		}
		p.Shapes = append(p.Shapes, table)
	}
	if len(p.traces) > 0 {
		if p.Trace, err = bench.ReadTrace(ctx, p.traces, p.reading, p.Stderr); err != nil {
			return nil, err
		}
	}
	if p.profile != "" {
		file, failure := os.Create(p.profile)
		if failure != nil {
			return nil, failure
		}
		defer func() { err = errors.Join(err, file.Close()) }()
		if err := pprof.StartCPUProfile(file); err != nil {
			return nil, err
		}
		defer pprof.StopCPUProfile()
	}
	session, progress := bench.NewSession(ctx, p.Settings, p.Kinds), newProgress(p.Stderr)
	session.Progress, session.Report.Command = progress.show, strings.Join(append([]string{"mmbench"}, p.args...), " ")
	for _, e := range experiments {
		if err = session.Run(e); err != nil {
			break
		}
	}
	progress.clear()
	if err != nil {
		session.Note("The run stopped early: %v", err)
	}
	return &session.Report, err
}

// makeFolder comes first, so that a long run does not end with nowhere to write.
func (p *invocation) makeFolder() error {
	if p.out == "" {
		return nil
	}
	return os.MkdirAll(p.out, 0o777)
}

func (p *invocation) write(r *report.Report) error {
	write := map[string]func(io.Writer) error{"table": r.WriteTable, "markdown": r.WriteMarkdown, "json": r.WriteJSON, "csv": r.WriteCSV}[p.format]
	if err := write(p.Stdout); err != nil || p.out == "" {
		return err
	}
	path, err := r.Save(p.out)
	if err == nil {
		_, _ = fmt.Fprintln(p.Stderr, "mmbench: wrote", path, "with its CSV and charts")
	}
	return err
}

// show joins the results of runs on one machine.
func (p *invocation) show(files []string) error {
	var all report.Report
	for _, file := range files {
		text, err := os.ReadFile(file)
		if err != nil {
			return err
		}
		var r report.Report
		if err = json.Unmarshal(text, &r); err == nil {
			err = all.Join(&r)
		}
		if err != nil {
			return fmt.Errorf("%s: %w; give the results.json of runs on one machine", file, err)
		}
	}
	if err := p.makeFolder(); err != nil {
		return err
	}
	return p.write(&all)
}
