package mmgrid

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"sync"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/check"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/standing"
	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
)

// Fenced returns the engine with fences and a subscriber, who reads the events
// after each batch and in its time. Closing it fails if the events do not add up
// to the objects in the fences.
func Fenced(fences []engine.Fence) index.Kind {
	kind := Kind
	kind.Open = func(c index.Config) (index.Index, error) { return openFenced(c, fences) }
	return kind
}

// Monitor returns that engine as a keeper of standing queries. Each fence is named by its number.
func Monitor(c index.Config, fences []engine.Fence) (standing.Monitor, error) {
	return openFenced(c, fences)
}

func openFenced(c index.Config, fences []engine.Fence) (*fenced, error) {
	x, err := Open(c)
	if err != nil {
		return nil, err
	}
	f := &fenced{Index: x, fences: fences}
	if f.subscription, err = x.Engine.Subscribe(engine.SubscribeOptions{}); err == nil {
		err = x.Engine.SetFences(fences...)
	}
	if err != nil {
		return nil, errors.Join(err, x.Close())
	}
	return f, nil
}

type fenced struct {
	*Index
	fences []engine.Fence

	mu           sync.Mutex
	subscription *engine.Subscription
	members      int
	answers      *standing.Answers // nil unless it is a monitor
}

func (f *fenced) Step(reports []geo.Report, answers *standing.Answers) error {
	const batchSize = 1024 // whose events the engine can keep
	f.answers = answers
	for batch := range slices.Chunk(reports, batchSize) {
		if err := f.Update(0, batch); err != nil {
			return err
		}
	}
	return nil
}

func (f *fenced) note(fence string, id geo.ID, change func(*standing.Answers, int, geo.ID)) {
	if f.answers != nil {
		query, _ := strconv.Atoi(fence)
		change(f.answers, query, id)
	}
}

func (f *fenced) Update(thread int, batch []geo.Report) error {
	if err := f.Index.Update(thread, batch); err != nil {
		return err
	}
	// With a context that has ended, the loop reads what is there and does not wait.
	ended, cancel := context.WithCancel(context.Background())
	cancel()
	f.mu.Lock()
	defer f.mu.Unlock()
	for event, err := range f.subscription.Events(ended) {
		switch {
		case errors.Is(err, context.Canceled):
		case err != nil:
			return err
		case event.Kind == engine.Gap:
			return fmt.Errorf("one batch caused more events than the engine keeps; use a smaller --batch than %d", len(batch))
		case event.Kind == engine.Enter:
			f.members++
			f.note(event.Fence, event.ID, (*standing.Answers).Add)
		case event.Kind == engine.Exit:
			f.members--
			f.note(event.Fence, event.ID, (*standing.Answers).Remove)
		}
	}
	return nil
}

func (f *fenced) Close() error { return errors.Join(f.verify(), f.Index.Close()) }

func (f *fenced) verify() error {
	members := 0
	for _, fence := range f.fences {
		n, err := f.Engine.Now().In(fence.Region).Count()
		if err != nil {
			return err
		}
		members += n
	}
	if members != f.members {
		return fmt.Errorf("%w: the events add up to %d members of fences, but there are %d", check.ErrWrong, f.members, members)
	}
	return nil
}
