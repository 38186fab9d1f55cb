package cluster

import (
	"context"
	"fmt"
	"log/slog"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/api/request"
	poll "github.com/mmgrid/mmgrid/internal/oracle/await"
	"github.com/mmgrid/mmgrid/internal/tuning"
)

// epoch is the time around which the tests' objects move.
const epoch geo.Time = 1714564800000

// longestWait is far more than any step takes on a loaded machine.
const longestWait = 90 * time.Second

var eventually = poll.Until

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t testing.TB, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want an error with %q", err, text)
	}
}

// bounded returns a context that ends long after any test should, so that a wait in
// vain fails where it is.
func bounded(t testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), longestWait)
	t.Cleanup(cancel)
	return ctx
}

// A member is a node that may be closed before its test ends.
type member struct {
	*Node
	leave func() error
}

// tryJoin returns a node that has caught up. Unless the test says otherwise, no
// load on the machine makes it think that a shard is missing.
func tryJoin(t testing.TB, config Config) (member, error) {
	if config.Silence == 0 {
		config.Silence = 30 * time.Second
	}
	config.Log = slog.New(slog.NewTextHandler(t.Output(), &slog.HandlerOptions{Level: slog.LevelWarn})).With("shard", config.Shard.String())
	config.Engine.Workers = 2
	tuning.Of(&config.Engine).Unpinned = true
	n, err := Join(t.Context(), config, engine.Open)
	if err != nil {
		return member{}, err
	}
	m := member{n, sync.OnceValue(n.Close)}
	t.Cleanup(func() { _ = m.leave() }) // a test that expects a failure asks for it
	return m, n.CatchUp(bounded(t))
}

func join(t testing.TB, config Config) member {
	t.Helper()
	m, err := tryJoin(t, config)
	check(t, err)
	return m
}

// joinAll starts a node for each of so many shards, all at once.
func joinAll(t testing.TB, config Config, count int) []member {
	t.Helper()
	members, failures := make([]member, count), make([]error, count)
	var joining sync.WaitGroup
	for i := range members {
		own := config
		own.Shard = Shard{i + 1, count}
		joining.Go(func() { members[i], failures[i] = tryJoin(t, own) })
	}
	joining.Wait()
	for _, err := range failures {
		check(t, err)
	}
	return members
}

// oneEngine returns what a cluster is compared with.
func oneEngine(t testing.TB, options engine.Options) *backend.Local {
	tuning.Of(&options).Unpinned = true
	e, err := engine.Open(options)
	check(t, err)
	t.Cleanup(func() { check(t, e.Close()) })
	local, err := backend.NewLocal(e, 0)
	check(t, err)
	return local
}

// round returns a report of each of so many objects, which are west of the prime
// meridian in even rounds and east of it in odd ones.
func round(number, objects int) *write.Batch {
	var b write.Batch
	for i := range objects {
		at := geo.Point{X: float64(number%2) - 0.5, Y: float64(i) / 1e4}
		b.Reports = append(b.Reports, geo.Report{ID: geo.ID(i), Time: epoch + geo.Time(1000*number), Point: at})
	}
	return &b
}

var east = []engine.Fence{{Name: "east", Region: geo.Box{Max: geo.Point{X: 1, Y: 80}}}}

func ingest(ctx context.Context, to backend.Collection, batches ...*write.Batch) error {
	return to.Ingest(ctx, func(sink write.Sink) error {
		for _, b := range batches {
			if err := sink(b); err != nil {
				return err
			}
		}
		return nil
	})
}

// parse reads a query such as "within?count".
func parse(t testing.TB, query string) *request.Request {
	t.Helper()
	kind, params, _ := strings.Cut(query, "?")
	values, err := url.ParseQuery(params)
	check(t, err)
	r, err := request.Parse(request.Kind(kind), request.Input{Values: values, Now: epoch})
	if err != nil {
		t.Fatalf("%s: %v", query, err)
	}
	return r
}

func answer(ctx context.Context, from request.Answerer, r *request.Request) (rows []request.Row, _ error) {
	ctx, cancel := context.WithTimeout(ctx, longestWait)
	defer cancel()
	for row, err := range from.Answer(ctx, r) {
		if err != nil {
			return rows, err
		}
		rows = append(rows, row)
	}
	return rows, nil
}

// wantTotal checks the engines' running total, in which a report that was applied
// twice counts twice.
func wantTotal(t testing.TB, from request.Answerer, want int) {
	t.Helper()
	rows, err := answer(t.Context(), from, parse(t, "info"))
	check(t, err)
	if got := rows[0].Summary.Reports; got != int64(want) {
		t.Errorf("the cluster has %d reports, want %d", got, want)
	}
}

// cursorNow returns the cursor of the events to come.
func cursorNow(t testing.TB, b backend.Backend) string {
	t.Helper()
	for e, err := range b.Events(bounded(t), "") {
		check(t, err)
		return e.Cursor
	}
	t.Fatal("the events ended before they gave a cursor")
	return ""
}

// eventsSince returns the events after a cursor, by object and fence. It finds their
// end by causing one more, after all shards have published theirs.
func eventsSince(t testing.TB, b backend.Backend, cursor string) map[string][]string {
	t.Helper()
	ctx := bounded(t)
	const last = "the last"
	_, err := answer(ctx, b, parse(t, "info"))
	check(t, err)
	check(t, b.SetFences(ctx, []engine.Fence{{Name: last, Region: b.Space().Bounds(), Tags: []string{last}}}))
	check(t, ingest(ctx, b, &write.Batch{Reports: []geo.Report{{}}, Names: []string{last}, Tags: [][]string{{last}}}))
	events := make(map[string][]string)
	for e, err := range b.Events(ctx, cursor) {
		if check(t, err); e.Fence == last {
			return events
		}
		if key := e.Collection + e.ID + " " + e.Fence; e.Kind != backend.Mark && e.ID != last {
			events[key] = append(events[key], fmt.Sprint(e.Kind, e.Time, e.Point))
		}
	}
	t.Fatal("the events ended before the last one")
	return nil
}
