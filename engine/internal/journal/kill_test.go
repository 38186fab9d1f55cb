package journal_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"math"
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
	feedsVariable  = "MMGRID_TEST_FEEDS"
	crowdSize      = 200
)

func TestMain(m *testing.M) {
	if dir := os.Getenv(writerVariable); dir != "" {
		writeUntilKilled(dir)
	}
	if dir := os.Getenv(feedsVariable); dir != "" {
		feedUntilKilled(dir)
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

// endWithTest ends a child process with its test, whatever becomes of that.
func endWithTest() {
	_, _ = io.Copy(io.Discard, os.Stdin)
	os.Exit(1)
}

// killAfter runs a child process on a directory, and kills it a little after it has printed
// so many lines. It returns all that it printed.
func killAfter(t *testing.T, variable, dir string, awaited int, delay time.Duration) (printed []string) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	writer := exec.CommandContext(ctx, must(os.Executable()))
	writer.Env, writer.Stderr = append(os.Environ(), variable+"="+dir), os.Stderr
	must(writer.StdinPipe())
	lines := bufio.NewScanner(must(writer.StdoutPipe()))
	check(t, writer.Start())
	for lines.Scan() {
		if printed = append(printed, lines.Text()); len(printed) == awaited {
			time.Sleep(delay)
			check(t, writer.Process.Kill())
		}
	}
	if err := writer.Wait(); len(printed) < awaited || writer.ProcessState.ExitCode() == 2 {
		t.Fatalf("the writer hung or panicked, after it printed %q: %v", printed, err)
	}
	return printed
}

// writeUntilKilled prints how many rounds are stable, from time to time.
func writeUntilKilled(dir string) {
	go endWithTest()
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
		// After one line it is still recovering from the last kill.
		for _, line := range killAfter(t, writerVariable, dir, 1+rng.IntN(6), time.Duration(rng.IntN(4000))*time.Microsecond) {
			var rounds uint64
			must(fmt.Sscan(line, &rounds))
			acked = max(acked, rounds)
		}
		e := open(t, reading(busy(dir, 2)))
		wantRounds(t, e, acked)
		check(t, e.Close())
	}
	wantRounds(t, open(t, busy(dir, 2)), max(acked, 1))
}

// feedUntilKilled prints a feed's number and how many of its steps are stable, from time to time.
func feedUntilKilled(dir string) {
	go endWithTest()
	panic(playFeeds(must(engine.Open(busy(dir, 2))), newFeeds(), math.MaxInt, func(feed, steps int) { fmt.Println(feed, steps) }))
}

func TestKilledWriterKeepsAPrefixOfEachConcurrentFeed(t *testing.T) {
	const ahead = 50 // No feed gets this many steps beyond its last Sync.
	rng := seeded.Rand(7, 9)
	for range 4 {
		dir, feeds := t.TempDir(), newFeeds()
		for _, line := range killAfter(t, feedsVariable, dir, 1+rng.IntN(100), time.Duration(rng.IntN(4000))*time.Microsecond) {
			var feed, steps int64
			must(fmt.Sscan(line, &feed, &steps))
			feeds[feed].acked.Store(steps)
		}
		e := open(t, busy(dir, 2))
		for _, f := range feeds {
			f.wantPrefix(t, e, int(f.acked.Load())+ahead, f.acked.Load())
		}
		check(t, e.Close())
	}
}
