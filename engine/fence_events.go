package engine

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"runtime"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/feature/fence"
	"github.com/mmgrid/mmgrid/internal/feature/zone"
)

// KeptEvents is how many of the latest events an engine keeps for subscribers that
// are slow or that resume.
const KeptEvents = fence.Kept

// An EventKind says what happened.
type EventKind uint8

// The kinds of event. For one object and one fence, Enter and Exit alternate.
const (
	// Exit is an object ceasing to be a member of a fence.
	Exit = EventKind(zone.Exit)
	// Cross is a straight step through a fence, between two reports outside it.
	Cross = EventKind(zone.Cross)
	// Enter is an object becoming a member of a fence.
	Enter = EventKind(zone.Enter)
	// Gap stands for events that the subscriber was too slow to get.
	Gap = Enter + 1
)

// String returns "exit", "cross", "enter" or "gap".
func (k EventKind) String() string {
	if k > Gap {
		return fmt.Sprintf("EventKind(%d)", k)
	}
	return [...]string{Exit: "exit", Cross: "cross", Enter: "enter", Gap: "gap"}[k]
}

// An Event is a change between one object and one fence.
type Event struct {
	// Seq numbers the events from 1, anew each time that the engine is opened.
	Seq   uint64
	Kind  EventKind
	Fence string
	// ID, Time and Point are those of the object's newest report. After Remove,
	// Time is that of the removal.
	ID    geo.ID
	Time  geo.Time
	Point geo.Point
	// CrossTime and CrossPoint are when and where the step of a [Cross] came into the fence,
	// at a constant rate from the report before. They are zero for other kinds.
	CrossTime  geo.Time
	CrossPoint geo.Point
	// Name is the object's name, or "" if its ID is a number. [Engine.Name] gives it
	// too while the event is kept or being yielded, even if the object has gone.
	Name string
	// Missed is how many events, up to number Seq, a [Gap] stands for. A Gap has
	// no fence and no object.
	Missed uint64
	// Collection is the name of the collection that has the fence and the object.
	Collection string
}

// SubscribeOptions say where a subscription starts and what happens when it is slow.
// The zero value starts at the next event and never holds up a writer.
type SubscribeOptions struct {
	// From, if not 0, is the number of the first event wanted.
	From uint64
	// Patience, if not 0, turns on backpressure: writers slow to the subscriber's speed,
	// so that it misses nothing. If it takes no event for that long while they wait,
	// they stop waiting until it takes one again.
	Patience time.Duration
	// AllCollections asks for the events of every collection of the engine, also of those
	// that are made later. They are numbered in one sequence, apart from each collection's
	// own. An object's name is then in the event, and may be gone from its collection.
	AllCollections bool
}

// A Subscription is a cursor into the sequence of events. It is safe for concurrent
// use, and must be closed if it has Patience.
type Subscription struct {
	engine  *Engine
	reader  *fence.Reader
	from    uint64
	isUnion bool
}

// Subscribe returns a subscription to the events of all fences. It gets those of
// every change that ends after Subscribe has returned. An engine works out events
// only from its first Subscribe on.
func (e *Engine) Subscribe(options SubscribeOptions) (*Subscription, error) {
	if err := checkDuration("Patience", options.Patience); err != nil {
		return nil, err
	}
	// A change that is under way may have found no reason to record its steps.
	log := &e.fences.Log
	if options.AllCollections {
		log, e = &e.host.events, e.host.root
		defer e.host.barrier()
	}
	e.lockAll()
	defer e.unlockAll()
	if e.closed.Load() {
		return nil, e.errClosed()
	}
	after := fence.Latest
	if options.From > 0 {
		after = options.From - 1
	}
	e.fences.Log.PinNamesIn(e.names)
	reader, ok := log.NewReader(after, options.Patience)
	if !ok {
		return nil, invalid(fmt.Errorf("event %d is beyond the next one; numbers start from 1 each time that the engine is opened", options.From))
	}
	s := &Subscription{e, reader, reader.Next(), options.AllCollections}
	runtime.AddCleanup(s, (*fence.Reader).Close, reader) // One that is never closed would pin names for good.
	return s, nil
}

// Events yields the events in order of their numbers, and waits for more. It ends
// when the subscription is closed; with [ErrClosed] when the engine is; and with
// the context's error once ctx has ended and the events up to then have been
// yielded. With a context that has ended already, it therefore never waits.
//
// A later loop goes on where this one was left, but two cannot run at once. The
// loop's body may call the engine, and its own updates never wait for it. Those that
// it hands to another goroutine wait as any writer's do.
func (s *Subscription) Events(ctx context.Context) iter.Seq2[Event, error] {
	return func(yield func(Event, error) bool) {
		if ctx == nil {
			yield(Event{}, invalid(errors.New("the context is nil")))
			return
		}
		err := s.reader.Deliver(ctx, func(seq uint64, e *fence.Event) bool {
			event := Event{Seq: seq, Kind: EventKind(e.Kind), Fence: e.Fence, ID: e.ID, Time: e.Time, Point: s.engine.space.Point(e.Pos), Collection: s.engine.name}
			if s.isUnion {
				event.Collection, event.Fence, event.Name = e.Names()
			} else if e.ID >= geo.FirstNamedID {
				if event.Name = s.engine.names.Text(e.ID); s.reader.Closed() {
					return false
				}
			}
			if e.Kind == zone.Cross {
				event.CrossTime, event.CrossPoint = e.CrossTime(), s.engine.space.Point(e.CrossPos)
			}
			return yield(event, nil)
		}, func(seq, missed uint64) bool {
			return yield(Event{Seq: seq, Kind: Gap, Missed: missed}, nil)
		})
		runtime.KeepAlive(s)
		switch {
		case errors.Is(err, fence.ErrClosed):
			yield(Event{}, s.engine.errClosed())
		case errors.Is(err, fence.ErrBusy):
			yield(Event{}, invalid(err))
		case err != nil:
			yield(Event{}, err)
		}
	}
}

// From returns the number of the subscription's first event, which may be yet to come.
func (s *Subscription) From() uint64 { return s.from }

// Dropped returns how many events the subscription has missed, counting those
// whose [Gap] it has yet to get.
func (s *Subscription) Dropped() uint64 { return s.reader.Dropped() }

// Close ends the subscription, its running loop and all waiting for it.
func (s *Subscription) Close() { s.reader.Close() }
