package journal_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
	"github.com/mmgrid/mmgrid/internal/tuning"
)

const (
	writerVariable = "MMGRID_TEST_WRITER"
	crowdSize      = 200
)

func TestMain(m *testing.M) {
	if dir := os.Getenv(writerVariable); dir != "" {
		writeUntilKilled(dir)
	}
	m.Run()
}

// crowd returns a report at time t of each of n objects.
func crowd(first geo.ID, n int, t geo.Time) []geo.Report {
	reports := make([]geo.Report, n)
	for i := range reports {
		reports[i] = geo.Report{ID: first + geo.ID(i), Time: t, Point: geo.Point{X: float64(i % 180), Y: float64(t % 90)}}
	}
	return reports
}

// busy returns the options for a real directory in which checkpoints, merges
// and spills follow each other closely.
func busy(dir string, workers int) engine.Options {
	options := engine.Options{Dir: dir, Workers: workers, MemoryLimit: 64 << 20}
	*tuning.Of(&options) = tuning.Settings{Unpinned: true, FragmentRows: 128, SealRows: 1024, LogSize: 16 << 10}
	return options
}

func addRound(e *engine.Engine) (rounds uint64, err error) {
	round := e.Position(stream)
	return round + 1, e.Advance(stream, round+1, func() error { return e.UpdateBatch(crowd(0, crowdSize, geo.Time(round))) })
}

// wantRounds checks that an engine has whole rounds, at least that many, and
// each report once.
func wantRounds(t *testing.T, e *engine.Engine, least uint64) {
	t.Helper()
	rounds := e.Position(stream)
	if stored := e.Stats().Reports; rounds < least || stored != int64(rounds)*crowdSize {
		t.Fatalf("%d rounds were acknowledged; the position is %d, with %d reports", least, rounds, stored)
	}
	var next [crowdSize]geo.Time
	for r, err := range e.During(geo.MinTime, geo.MaxTime).Reports() {
		if check(t, err); r.Point != (geo.Point{X: float64(r.ID % 180), Y: float64(r.Time % 90)}) || r.Time != next[r.ID] {
			t.Fatalf("got %v as that object's report %d", r, next[r.ID])
		}
		next[r.ID]++
	}
	present := 0
	for r, err := range e.Now().Reports() {
		if check(t, err); r.Time+1 != geo.Time(rounds) || next[r.ID] != geo.Time(rounds) {
			t.Fatalf("after %d rounds the present has %v, and history %d of its reports", rounds, r, next[r.ID])
		}
		present++
	}
	if rounds > 0 && present != crowdSize {
		t.Fatalf("%d objects are present", present)
	}
}

// writeUntilKilled prints how many rounds are stable, from time to time.
func writeUntilKilled(dir string) {
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin) // It ends with the test, whatever becomes of that.
		os.Exit(1)
	}()
	fmt.Println(0)
	e := must(engine.Open(busy(dir, 1+os.Getpid()%3)))
	for {
		if rounds := must(addRound(e)); rounds%3 == 0 {
			fmt.Println(must(rounds, e.Sync()))
		}
	}
}

func TestKilledWriterLosesNothingAcknowledged(t *testing.T) {
	dir, rng := t.TempDir(), seeded.Rand(7, 8)
	check(t, open(t, busy(dir, 1)).Close())
	var acked uint64
	for range 12 {
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		writer := exec.CommandContext(ctx, must(os.Executable()))
		writer.Env, writer.Stderr = append(os.Environ(), writerVariable+"="+dir), os.Stderr
		must(writer.StdinPipe())
		lines := bufio.NewScanner(must(writer.StdoutPipe()))
		check(t, writer.Start())
		// After one line it is still recovering from the last kill.
		awaited := 1 + rng.IntN(6)
		for lines.Scan() {
			var rounds uint64
			must(fmt.Sscan(lines.Text(), &rounds))
			acked = max(acked, rounds)
			if awaited--; awaited == 0 {
				time.Sleep(time.Duration(rng.IntN(4000)) * time.Microsecond)
				check(t, writer.Process.Kill())
			}
		}
		err := writer.Wait()
		if cancel(); awaited > 0 || writer.ProcessState.ExitCode() == 2 {
			t.Fatalf("the writer hung or panicked, after %d rounds: %v", acked, err)
		}
		e := open(t, reading(busy(dir, 2)))
		wantRounds(t, e, acked)
		check(t, e.Close())
	}
	wantRounds(t, open(t, busy(dir, 2)), max(acked, 1))
}
