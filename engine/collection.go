package engine

import (
	"cmp"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
	"weak"

	"github.com/mmgrid/mmgrid/engine/internal/journal"
	"github.com/mmgrid/mmgrid/internal/storage/record"
)

// The limits on named collections: their number in one engine, and the bytes of a name.
const (
	MaxCollections          = 10_000
	MaxCollectionNameLength = 256
)

// isLarge reports whether the collection has a file of history, or as much in memory.
func (e *Engine) isLarge() bool {
	const large = 1 << 20 // bytes
	return e.ownMemory() >= large || e.history != nil && e.history.Stats().Mapped > 0
}

// CheckCollectionName returns why a text cannot be a collection's name, or nil. A name is
// UTF-8 without control characters. The empty one stands for the engine itself.
func CheckCollectionName(name string) error {
	switch {
	case len(name) > MaxCollectionNameLength:
		return invalid(fmt.Errorf("the collection's name %.20q… has %d bytes; the limit is %d", name, len(name), MaxCollectionNameLength))
	case !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl):
		return invalid(fmt.Errorf("the collection's name %q must be UTF-8 text without control characters", name))
	}
	return nil
}

// Collection returns the collection of that name: a set of objects with its own IDs, fences,
// expiry and retention. It has all the methods of an engine. The engine itself is the
// collection without a name, and all share its space, workers, memory limit and store. So
// Sync, Backup, Advance, Position and the methods about collections do the same on any of them.
//
// A collection is made by the first change that may add to it. Until then it is empty,
// is neither listed nor stored, and takes no memory once the caller lets go of it.
func (e *Engine) Collection(name string) (*Engine, error) {
	h := e.host
	switch found := h.find(name); {
	case h.root.closed.Load():
		return nil, ErrClosed
	case name == "":
		return h.root, nil
	case found != nil && !found.closed.Load():
		return found, nil
	}
	if err := CheckCollectionName(name); err != nil {
		return nil, err
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.root.closed.Load() {
		return nil, ErrClosed
	}
	if found := cmp.Or(h.find(name), h.unmade[name].Value()); found != nil {
		return found, nil
	}
	c := h.newCollection(strings.Clone(name))
	c.started, h.unmade[c.name] = true, weak.Make(c)
	runtime.AddCleanup(c, forgetUnmade, unmadeName{weak.Make(h), c.name})
	return c, nil
}

// An unmadeName is an entry of [host.unmade]. Its host is weak, since that may come to hold
// the collection, which a cleanup's argument must not.
type unmadeName struct {
	host weak.Pointer[host]
	name string
}

func forgetUnmade(entry unmadeName) {
	if h := entry.host.Value(); h != nil {
		h.mu.Lock()
		defer h.mu.Unlock()
		if h.unmade[entry.name].Value() == nil {
			delete(h.unmade, entry.name)
		}
	}
}

func (h *host) newCollection(name string) *Engine {
	options := h.root.options
	options.ExpireAfter, options.Retention, options.isNamed = 0, 0, true
	return newEngine(h, name, options, h.root.space)
}

// make has the collection exist, unless it does.
func (e *Engine) make() error {
	h := e.host
	h.mu.Lock()
	defer h.mu.Unlock()
	switch {
	case e.closed.Load():
		return e.errClosed()
	case e.isMade.Load():
		return nil
	case len(h.all()) > MaxCollections:
		return invalid(fmt.Errorf("collection %q would be one too many: the limit is %d; drop another, or tell objects apart by tags", e.name, MaxCollections))
	}
	if err := e.journal.Make(); err != nil {
		return err
	}
	h.enlist(e)
	e.recount()
	return nil
}

// restore implements [journal.State.Restore].
func (h *host) restore(name string) (*journal.Collection, error) {
	if name == "" || CheckCollectionName(name) != nil {
		return nil, record.ErrMalformed
	}
	for h.find(name) != nil { // A salvage may have made up the same one.
		name += "'"
	}
	e := h.newCollection(name)
	h.mu.Lock()
	defer h.mu.Unlock()
	h.enlist(e)
	return e.journal, nil
}

// CollectionName returns the collection's name, which is empty for the engine itself.
func (e *Engine) CollectionName() string { return e.name }

// Exists reports whether the collection has been made, and neither dropped nor closed.
func (e *Engine) Exists() bool { return e.isMade.Load() && !e.closed.Load() }

// Collections returns the names of the engine's named collections, in ascending order.
func (e *Engine) Collections() ([]string, error) {
	if e.host.root.closed.Load() {
		return nil, ErrClosed
	}
	var names []string
	for _, c := range e.host.all()[1:] {
		names = append(names, c.name)
	}
	slices.Sort(names)
	return names, nil
}

// DropCollection takes a collection away with all that it holds, and reports whether there
// was one of that name. It causes no events, and works at the memory limit. Its memory is
// freed at once, or when a running checkpoint or backup has read it. Its bytes leave the
// store at the next checkpoint, which a large collection causes and [Engine.Compact] forces.
//
// From then on its methods, running iterators and subscriptions give [ErrDropped], and
// [Engine.Collection] gives a new one for the name.
func (e *Engine) DropCollection(name string) (found bool, err error) {
	if name == "" {
		return false, invalid(errors.New("the collection without a name is the engine itself, and cannot be dropped"))
	}
	if err := CheckCollectionName(name); err != nil {
		return false, err
	}
	if _, err := e.host.root.beginErase(); err != nil {
		return false, err
	}
	return e.host.drop(name)
}

func (h *host) drop(name string) (found bool, err error) {
	h.mu.Lock()
	e := h.find(name)
	if err := h.root.errIfClosed(); err != nil || e == nil {
		h.mu.Unlock()
		return false, err
	}
	isLarge := e.isLarge()
	e.isDropped.Store(true)
	e.shut()
	h.delist(e)
	e.journal.Drop(isLarge)
	h.mu.Unlock()
	h.uncount(e)
	return true, nil
}

// CollectionOptions are a collection's own settings, which the store keeps. They mean what
// the [Options] of the same names do, which apply only to the collection without a name.
type CollectionOptions struct {
	ExpireAfter, Retention time.Duration
}

// Configure replaces the settings of a named collection, and makes that if need be. They
// apply to what it holds already, too.
func (e *Engine) Configure(options CollectionOptions) error {
	if e.name == "" {
		return invalid(errors.New("the collection without a name takes its expiry and retention from Options; set them there"))
	}
	if err := cmp.Or(checkDuration("ExpireAfter", options.ExpireAfter), checkDuration("Retention", options.Retention)); err != nil {
		return err
	}
	begin := e.beginWrite
	if e.isMade.Load() {
		begin = e.beginErase // A shorter retention is a way back from the memory limit.
	}
	if _, err := begin(); err != nil {
		return err
	}
	e.lockAll()
	defer e.unlockAll()
	if err := e.errIfClosed(); err != nil || options == e.Configuration() {
		return err
	}
	e.journal.AppendShared(record.Lifetimes, record.AppendLifetimes(nil, options.ExpireAfter, options.Retention))
	if e.configure(options); options.ExpireAfter > 0 {
		e.host.expiry.task.Wake()
	}
	if options.Retention > 0 {
		e.host.retention.Wake()
	}
	return nil
}

// Configuration returns the collection's settings. Those of the engine itself are from its Options.
func (e *Engine) Configuration() CollectionOptions { return *e.configuration.Load() }

func (e *Engine) configure(options CollectionOptions) {
	if e.configuration.Store(&options); e.history != nil {
		e.history.SetRetention(options.Retention)
	}
}

func (e *Engine) snapshotLifetimes() record.Source {
	options := e.Configuration()
	return func(emit record.Emit) bool {
		if e.name != "" && options != (CollectionOptions{}) {
			emit(record.Lifetimes, record.AppendLifetimes(nil, options.ExpireAfter, options.Retention))
		}
		return false
	}
}

func (e *Engine) replayLifetimes(payload []byte) error {
	expireAfter, retention, err := record.DecodeLifetimes(payload)
	if err != nil || e.name == "" {
		return record.ErrMalformed
	}
	e.configure(CollectionOptions{expireAfter, retention})
	return nil
}
