package bench

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/check"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/report"
	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/workload"
)

// DuckDB gets the positions as whole steps of 1e-7 degree from the south-west corner,
// which it groups exactly and faster than floats. It neither sorts nor returns its
// cells, but reduces them to the checksum that a densityDigest is.
const (
	densityThreads = 2
	densityDegrees = 0.01
	duckLoad       = `SET threads = %d; CREATE TABLE reports AS FROM read_csv('%s', header = false, ` +
		`columns = {id: 'BIGINT', time: 'BIGINT', x: 'UINTEGER', y: 'UINTEGER'}); SELECT count(*) FROM reports;`
	duckDensity = `SELECT count(*), sum(objects * (x + 7 * y)), sum(reports * (y + 7 * x)) FROM (` +
		`SELECT x // 100000 AS x, y // 100000 AS y, count(DISTINCT id) AS objects, count(*) AS reports FROM reports GROUP BY ALL);`
)

// A densityDigest is an order-independent checksum of a grid's cells.
type densityDigest struct{ cells, objects, reports int64 }

func (d *densityDigest) add(c engine.Cell) {
	x, y := int64(math.Round((c.Box.Min.X+180)/densityDegrees)), int64(math.Round((c.Box.Min.Y+90)/densityDegrees))
	d.cells, d.objects, d.reports = d.cells+1, d.objects+int64(c.Objects)*(x+7*y), d.reports+int64(c.Reports)*(y+7*x)
}

// density times the cells of all history beside DuckDB's GROUP BY. Its operation is a report.
func (t *targets) density() (err error) {
	program, err := exec.LookPath("duckdb")
	if err != nil && len(t.wanted) == 1 {
		return fmt.Errorf("the row density needs DuckDB's shell: %w", err)
	} else if err != nil {
		t.Note("The row density was left out, as there is no duckdb on the PATH.")
		return nil
	}
	fleet, err := workload.New(t.Sized(workload.Texas().With(pastObjects)))
	if err != nil {
		return err
	}
	rounds := max(cmp.Or(t.Rounds, fleet.Spec().Rounds), 2)
	x, err := t.loaded(fleet, rounds, densityThreads)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, x.Close()) }()
	duck, err := startDuckDB(program)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, duck.close()) }()
	if err := duck.load(fleet, rounds); err != nil {
		return err
	}

	reports := rounds * fleet.Spec().Objects
	var got densityDigest
	var want string
	theirs := Task{Name: "DuckDB", Threads: densityThreads, Run: func() (_ int, err error) {
		want, err = duck.ask(duckDensity)
		return reports, err
	}}
	ours := Task{
		Name: "engine", Threads: densityThreads,
		Run: func() (int, error) {
			got = densityDigest{}
			for cell, err := range x.Engine.During(geo.MinTime, geo.MaxTime).Density(engine.Grid{Degrees: densityDegrees}) {
				if err != nil {
					return 0, err
				}
				got.add(cell)
			}
			return reports, nil
		},
		Verify: func() error {
			if text := fmt.Sprintf("%d,%d,%d", got.cells, got.objects, got.reports); text != want {
				return fmt.Errorf("%w: its cells sum to %s, and DuckDB's to %s", check.ErrWrong, text, want)
			}
			return nil
		},
	}
	work := fmt.Sprintf("density, %s reports, cells of %v degree", report.Count(float64(reports)), densityDegrees)
	if t.rows, err = t.Compare(work, theirs, ours); err == nil {
		t.Target(report.Target{
			Name: work + ", against DuckDB", Figure: report.Ratio(t.rows[0], t.rows[1]),
			Unit: "x", Limit: 1, Aim: 3, Detail: versus(t.rows[1], t.rows[0]),
		})
	}
	return err
}

// A duckShell is a running DuckDB shell with a database in memory.
type duckShell struct {
	process *exec.Cmd
	in      io.WriteCloser
	out     *bufio.Reader
	stderr  strings.Builder
}

func startDuckDB(program string) (*duckShell, error) {
	d := &duckShell{process: exec.Command(program, "-init", os.DevNull, "-batch", "-bail", "-csv", "-noheader")}
	d.process.Stderr = &d.stderr
	in, inErr := d.process.StdinPipe()
	out, outErr := d.process.StdoutPipe()
	if err := errors.Join(inErr, outErr); err != nil {
		return nil, err
	}
	d.in, d.out = in, bufio.NewReader(out)
	return d, d.process.Start()
}

// ask runs statements that print one line. After an error the shell has ended, and close says why.
func (d *duckShell) ask(statements string) (string, error) {
	if _, err := fmt.Fprintln(d.in, statements); err != nil {
		return "", err
	}
	line, err := d.out.ReadString('\n')
	return strings.TrimSpace(line), err
}

// load gives it the reports in order of object and time, in which it groups them fastest.
func (d *duckShell) load(fleet *workload.Fleet, rounds int) error {
	dir, err := os.MkdirTemp("", "mmbench")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	file, err := os.Create(filepath.Join(dir, "reports.csv"))
	if err != nil {
		return err
	}
	w := bufio.NewWriter(file)
	for _, r := range tracks(fleet, rounds) {
		fmt.Fprintf(w, "%d,%d,%d,%d\n", r.ID, int64(r.Time), r.Pos.X(), r.Pos.Y())
	}
	if err := errors.Join(w.Flush(), file.Close()); err != nil {
		return err
	}
	_, err = d.ask(fmt.Sprintf(duckLoad, densityThreads, strings.ReplaceAll(file.Name(), "'", "''")))
	return err
}

func (d *duckShell) close() error {
	if err := errors.Join(d.in.Close(), d.process.Wait()); err != nil {
		return fmt.Errorf("duckdb: %w: %s", err, &d.stderr)
	}
	return nil
}
