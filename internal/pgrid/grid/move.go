package grid

// The protocol.
//
// A version of an object is a slot in a cell. A slot is free, in transit or
// stable. A query takes a stable slot at its word. Of one in transit it takes
// only the ID: it asks the object's record where the object is, and looks for
// that ID among its other results.
//
// To move an object to another cell, its writer
//
//  1. takes a slot there, in transit;
//  2. marks the old slot as in transit;
//  3. points the record at the new slot, which is the instant of the move;
//  4. waits until every query that entered before step 3 has left, and then
//     marks the new slot as stable, if it is still current, and frees the old one.
//
// It does not stop for step 4: if a query is in the way, it leaves that in its shard's
// limbo. It follows that
//
//	I1. A stable slot is its object's current version.
//	I2. The version that is current when a query enters stays taken, in a cell
//	    that the query can reach, until the query leaves.
//	I3. Once a query could have seen an object's slot stable, no later version
//	    of that object becomes stable before the query leaves.
//	I4. A slot that a query saw stable keeps its ID until the query leaves.
//
// By I2 a query meets every object that stays in its region. By I3 it meets no
// object in two stable slots, so duplicates can only come from ones in transit.
// By I1 and I4 each position that it reads was the object's while it ran. None of
// this counts moves or time. docs/internals/consistency.md has the argument in full.
//
// The tempting shortcut is to stamp versions with the epoch and let a query skip
// those retired before it began. But a writer may read the epoch, stall while a
// query enters and passes the new cell, and then retire the old version under the
// stale stamp: the query skips both. Here no reader compares stamps, and the
// writer takes its stamp after step 3.

import (
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pgrid/cell"
	"github.com/mmgrid/mmgrid/internal/pgrid/object"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
)

// A step is a place in the protocol where a test can stop a thread.
type step uint8

const (
	beforeTake step = iota
	afterTake
	afterMark
	afterSwitch
	afterEnter
	afterFlags
	afterPage
	beforeResolve
)

func (c *Core) at(s step) {
	if c.pause != nil {
		c.pause(s)
	}
}

// A move gives an object a new version in one of the indexes, or none.
type move struct {
	shard *Shard
	ref   object.Ref
	kind  indexKind
	layer *cell.Layer // nil if the object leaves
	id    geo.ID
	pos   fixed.Pos

	// The way to the new version's cell, as far as it has been found.
	link cell.Link
	cell cell.Page
}

// current returns the slot that an object has in an index, or 0.
func (c *Core) current(r object.Ref, kind indexKind) cell.Slot {
	switch {
	case r.Record == nil:
		return 0
	case kind == presentIndex:
		return c.slotOf(r.Record)
	}
	if spot := r.Forecast(); spot != nil {
		return *spot
	}
	return 0
}

// perform takes steps 1 to 3.
func (w *writer) perform(m *move) {
	c := w.core
	var born cell.Slot
	c.at(beforeTake)
	if m.layer != nil {
		arena := m.layer.Arena(m.shard.node)
		if m.reach(); m.cell == 0 {
			m.cell = m.layer.Ensure(arena, m.pos)
		}
		born = m.cell.Take(arena, m.id, m.pos)
	}
	c.at(afterTake)
	retired := c.current(m.ref, m.kind)
	if retired != 0 {
		retired.MarkInTransit()
	}
	c.at(afterMark)
	if m.kind == presentIndex {
		m.ref.Point(c.handles.Of(born), born.Layer())
	} else {
		offheap.Store(m.ref.Forecast(), born)
	}
	c.at(afterSwitch)
	w.swaps = append(w.swaps, shardSwap{m.shard, swap{m.id, m.kind, born, retired}})
}

// reach follows the link, if the cell is not known yet.
func (m *move) reach() {
	if m.cell == 0 {
		m.cell = m.link.Cell()
	}
}
