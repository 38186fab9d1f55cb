package journal

// Changes are made by the engine's usual methods, so the log cannot tell whose they are.
// Advances that overlap therefore form one atomic group, which is one hold of the log, and
// a sync or a snapshot needs a moment when none is running. The gate makes such a moment.
//
// It is a readers-writer lock that closes late. Once somebody waits for the group to end,
// Advances still enter for as long as one that was running then goes on, since they delay
// nobody yet. Only after that must they wait. So one long Advance does not stop the other
// streams, and a sync waits for at most two Advances in a row.

import "sync"

// A holder is what a gate keeps held while Advances run.
type holder interface {
	hold()
	release()
	awaitsRelease() bool
}

type gate struct {
	holder holder

	mu      sync.Mutex
	changed sync.Cond
	turns   map[string]bool // the streams whose turn is taken
	running map[string]bool // the streams in an Advance; true for those that keep the gate open
	ending  bool            // somebody waits for the group to end
	elders  int             // how many keep it open
	alone   int             // callers of lock that have not unlocked
}

func newGate(h holder) *gate {
	g := &gate{holder: h, turns: map[string]bool{}, running: map[string]bool{}}
	g.changed.L = &g.mu
	return g
}

// takeTurn waits until no other Advance has the stream.
func (g *gate) takeTurn(stream string) {
	g.mu.Lock()
	defer g.mu.Unlock()
	for g.turns[stream] {
		g.changed.Wait()
	}
	g.turns[stream] = true
}

func (g *gate) endTurn(stream string) {
	g.mu.Lock()
	defer g.mu.Unlock()
	delete(g.turns, stream)
	g.changed.Broadcast()
}

// enter begins an Advance that has its turn.
func (g *gate) enter(stream string) {
	g.mu.Lock()
	defer g.mu.Unlock()
	for !g.isOpen() {
		g.changed.Wait()
	}
	if len(g.running) == 0 {
		g.holder.hold()
	}
	g.running[stream] = false
}

func (g *gate) isOpen() bool {
	if len(g.running) == 0 {
		return g.alone == 0
	}
	if !g.ending && (g.alone > 0 || g.holder.awaitsRelease()) {
		g.ending, g.elders = true, len(g.running)
		for s := range g.running {
			g.running[s] = true
		}
	}
	return !g.ending || g.elders > 0
}

func (g *gate) leave(stream string) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.running[stream] {
		g.elders--
	}
	if delete(g.running, stream); len(g.running) == 0 {
		g.ending = false
		g.holder.release()
		g.changed.Broadcast()
	}
}

// lock waits until no Advance is running, and lets none begin before unlock.
func (g *gate) lock() {
	g.mu.Lock()
	defer g.mu.Unlock()
	for g.alone++; len(g.running) > 0; {
		g.changed.Wait()
	}
}

func (g *gate) unlock() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.alone--
	g.changed.Broadcast()
}
