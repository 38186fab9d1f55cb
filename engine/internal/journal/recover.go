package journal

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/mmgrid/mmgrid/internal/pastis/history"
	"github.com/mmgrid/mmgrid/internal/storage/datadir"
	"github.com/mmgrid/mmgrid/internal/storage/fault"
	"github.com/mmgrid/mmgrid/internal/storage/record"
)

// A recovery fills an empty state from the files of a store.
type recovery struct {
	*Journal
	read datadir.Reader
	// restore gives a collection one of its segments' files.
	restore func(*Collection, *datadir.Mapping) error
	// salvages is set if it goes on after damage. History then numbers all segments anew,
	// since the rebuilt ones need numbers too.
	salvages bool
	// patched is the first contradiction among collections that a salvage has got round.
	patched error

	byNumber  map[uint32]*Collection        // nil for one that was dropped, so that it is garbage
	byName    map[string]*Collection        // but for those that a salvage made up
	unclaimed map[uint32][]*datadir.Mapping // the segments of collections that are still to come
}

// run restores the segments, replays the checkpoint and the logs, and yields after each of those.
func (r *recovery) run(yield func(datadir.Reading) bool) error {
	r.byNumber, r.byName, r.unclaimed = map[uint32]*Collection{}, map[string]*Collection{}, map[uint32][]*datadir.Mapping{}
	for i := range r.files.Segments {
		m := &r.files.Segments[i]
		number := uint32(m.Serial / filesPerCollection)
		r.unclaimed[number] = append(r.unclaimed[number], m)
	}
	if err := r.claimSegments(r.state.Root); err != nil {
		return err
	}
	if past := r.state.Root.contents.Past(); past != nil {
		past.RestoreWholeFrom(r.files.Manifest.WholeFrom)
	}
	for reading := range r.files.Replay(r.read, r.replay) {
		if reading.Err = cmp.Or(reading.Err, r.state.CatchUp()); !yield(reading) {
			return reading.Err
		}
	}
	for _, number := range slices.Sorted(maps.Keys(r.unclaimed)) {
		path := r.unclaimed[number][0].Path
		if _, err := r.find(number); err != nil {
			return fault.Damaged(path, "%v", err)
		}
	}
	return nil
}

func (r *recovery) claimSegments(c *Collection) error {
	defer delete(r.unclaimed, c.number)
	for _, m := range r.unclaimed[c.number] {
		if err := r.restore(c, m); err != nil {
			return err
		}
	}
	return nil
}

// restoreMapped hands a mapped segment over to history, which will unmap it.
func (c *Collection) restoreMapped(m *datadir.Mapping, serial uint64) error {
	unmap := m.Unmap
	m.Unmap = nil
	return c.contents.Past().Restore(history.SegmentImage{Serial: serial, Image: m.Image, File: m.Path, RangeTombstones: rangeTombstonesOf(m)}, unmap)
}

func rangeTombstonesOf(m *datadir.Mapping) (tombstones []history.RangeTombstone) {
	for _, e := range m.RangeTombstones {
		tombstones = append(tombstones, history.RangeTombstone(e))
	}
	return tombstones
}

func (r *recovery) replay(kind record.Kind, payload []byte) error {
	switch kind {
	case record.Position:
		position, stream, err := record.DecodeLabel(payload)
		if err == nil {
			r.setPosition(stream, position)
		}
		return err
	case record.Collection:
		return r.replayMake(payload)
	case record.DropCollection:
		return r.replayDrop(payload)
	case record.Envelope:
		return r.replayEnvelope(payload)
	default:
		return r.state.Root.contents.Replay(kind, payload)
	}
}

func (r *recovery) add(number uint32, name string) (*Collection, error) {
	c, err := r.state.Restore(name)
	if err != nil {
		return nil, err
	}
	c.list(number)
	r.byNumber[number] = c
	return c, r.claimSegments(c)
}

// patch returns a contradiction, unless this is a salvage, which notes it and goes on.
func (r *recovery) patch(contradiction error) error {
	if !r.salvages {
		return contradiction
	}
	r.patched = cmp.Or(r.patched, contradiction)
	return nil
}

// find returns the collection of a number. A salvage makes up one whose record was lost.
func (r *recovery) find(number uint32) (*Collection, error) {
	c, isKnown := r.byNumber[number]
	if c != nil {
		return c, nil
	}
	err := fmt.Errorf("it is of collection %d, which the store does not have", number)
	if isKnown || r.patch(err) != nil {
		return nil, err
	}
	return r.add(number, fmt.Sprint("lost-", number))
}

// replayMake adds a collection. If another has its name, the record that dropped that was lost.
func (r *recovery) replayMake(payload []byte) error {
	number, name, err := record.DecodeLabel(payload)
	if _, isKnown := r.byNumber[uint32(number)]; err != nil || number == 0 || number > greatestNumber || isKnown {
		return record.ErrMalformed
	}
	if earlier := r.byName[name]; earlier != nil {
		if err := r.patch(fmt.Errorf("it makes collection %q, which the store has already", name)); err != nil {
			return err
		}
		if err := r.drop(earlier); err != nil {
			return err
		}
	}
	c, err := r.add(uint32(number), name)
	if err == nil && c.name == name {
		r.byName[name] = c
	}
	return err
}

func (r *recovery) replayDrop(payload []byte) error {
	number, err := record.DecodeCount(payload)
	if err != nil || number == 0 || number > greatestNumber {
		return record.ErrMalformed
	}
	c, err := r.find(uint32(number))
	if err != nil {
		return err
	}
	return r.drop(c)
}

func (r *recovery) drop(c *Collection) error {
	err := r.state.CatchUp()
	r.state.Drop(c.contents)
	r.byNumber[c.number] = nil
	delete(r.byName, c.name)
	return err
}

func (r *recovery) replayEnvelope(payload []byte) error {
	number, kind, payload, err := record.DecodeEnvelope(payload)
	if err != nil || number > greatestNumber {
		return record.ErrMalformed
	}
	c, err := r.find(number)
	switch {
	case err != nil:
		return err
	case kind == record.History:
		return r.restoreInline(c.contents.Past(), payload)
	}
	return c.contents.Replay(kind, payload)
}

func (r *recovery) restoreInline(past *history.Core, payload []byte) error {
	wholeFrom, segments, err := decodeInline(payload)
	if err != nil || past == nil {
		return record.ErrMalformed
	}
	past.RestoreWholeFrom(wholeFrom)
	for _, s := range segments {
		if r.salvages {
			s.Serial = 0
		}
		if past.Restore(s, nil) != nil { // Its error would name no file.
			return record.ErrMalformed
		}
	}
	return nil
}
