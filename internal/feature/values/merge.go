package values

// Pieces are merged by size-tiered compaction, in a goroutine that lasts only as long as
// there is work. A merge holds no lock that a writer needs. If a Forget replaces one of its
// inputs meanwhile, its output is thrown away.

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"unique"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/sharding"
)

const (
	// fanIn pieces of about one size are merged.
	fanIn = 8
	// No merge makes a block larger than this, which bounds what a Forget copies.
	largestBlock = 1 << 20
	// A merged piece's runs arrived within this share of the retention, which drops whole pieces.
	retentionShare = 8
)

func (sh *shard) mergeLater() {
	s := sh.store
	if sh.mergeDue.Swap(true) {
		return
	}
	s.merging.Go(func() {
		s.mergers <- struct{}{}
		defer func() { <-s.mergers }()
		sh.mergeDue.Store(false)
		// A damaged piece stays as it is, and fails whoever reads it.
		_ = sh.mergeAll(context.Background(), sh.similarPieces)
		s.Host.Changed()
	})
}

// mergeAll merges the neighbours that plan picks, until it picks none.
func (sh *shard) mergeAll(ctx context.Context, plan func([]*piece) []*piece) error {
	sh.rewriting.Lock()
	defer sh.rewriting.Unlock()
	for ctx.Err() == nil && !sh.store.closed.Load() {
		all := sh.past.Load().pieces
		inputs := plan(all)
		if len(inputs) < 2 {
			break
		}
		floor := lastTime(all[:slices.Index(all, inputs[0])])
		err := sh.rewrite(inputs, func(b *builder, id geo.ID) { normalise(b, floor, sh.store.reportsOf(id)) })
		if err != nil && !errors.Is(err, errMoved) {
			return err
		}
	}
	return ctx.Err()
}

// fitting returns the longest suffix of the pieces that fits in one block, and that each
// next older one may join.
func (sh *shard) fitting(pieces []*piece, joins func(p *piece, largest int) bool) []*piece {
	room, arrivals, largest := largestBlock, noExtent, 0
	if s := sh.store; s.Budget > 0 {
		room = int(min(int64(room), max(s.Budget/int64(s.Shards), 16<<10)))
	}
	span := cmp.Or(sh.store.Host.Retention(), math.MaxInt64) / retentionShare
	for i, p := range slices.Backward(pieces) {
		room, arrivals = room-p.size(), arrivals.union(p.extent)
		if i < len(pieces)-1 && (room < 0 || arrivals.newest-arrivals.oldest > span || !joins(p, largest)) {
			return pieces[i+1:]
		}
		largest = max(largest, p.size())
	}
	return pieces
}

// similarPieces plans the merge of the newest tier, if that is full.
func (sh *shard) similarPieces(pieces []*piece) []*piece {
	if tier := sh.fitting(pieces, func(p *piece, largest int) bool { return p.size() <= 2*largest }); len(tier) >= fanIn {
		return tier
	}
	return nil
}

// anyPieces plans the merge of any neighbours that fit together.
func (sh *shard) anyPieces(pieces []*piece) []*piece {
	for len(pieces) > 0 {
		some := sh.fitting(pieces, func(*piece, int) bool { return true })
		if len(some) > 1 {
			return some
		}
		pieces = pieces[:len(pieces)-1]
	}
	return nil
}

// A cursor reads the objects of a piece in order.
type cursor struct {
	block
	image     *image
	next, end int
}

func openCursors(pieces []*piece) (cursors []cursor, err error) {
	for _, p := range pieces {
		b, im, err := p.open()
		if err != nil {
			closeCursors(cursors)
			return nil, err
		}
		c := cursor{b, im, b.search(p.keys.least), b.objects}
		if p.keys.most < math.MaxUint64 {
			c.end = b.search(p.keys.most + 1)
		}
		cursors = append(cursors, c)
	}
	return cursors, nil
}

func closeCursors(cursors []cursor) {
	for i := range cursors {
		cursors[i].image.close()
	}
}

// merged returns one piece, or none, with the objects of several. It calls edit with each.
func (sh *shard) merged(pieces []*piece, edit func(*builder, geo.ID)) ([]*piece, error) {
	cursors, err := openCursors(pieces)
	if err != nil {
		return nil, err
	}
	defer closeCursors(cursors)
	b := newBuilder()
	for id, ok := leastID(cursors); ok; id, ok = leastID(cursors) {
		for i := range cursors {
			if c := &cursors[i]; c.next < c.end && c.id(c.next) == id {
				if err := b.load(c.at(c.next)); err != nil {
					return nil, c.image.damaged(err)
				}
				c.next++
			}
		}
		edit(b, id)
		b.endObject(id)
	}
	all := noExtent
	for _, p := range pieces {
		all = all.union(p.extent)
	}
	return sh.pieceOf(all, rangeOf(sh.index, sh.store.Shards), b.finish()), nil
}

// leastID returns the next object of any cursor, by key.
func leastID(cursors []cursor) (id geo.ID, ok bool) {
	for i := range cursors {
		if c := &cursors[i]; c.next < c.end && (!ok || c.key(c.next) < sharding.Key(id)) {
			id, ok = c.id(c.next), true
		}
	}
	return id, ok
}

// rewrite replaces some pieces with their merge. The caller holds rewriting.
func (sh *shard) rewrite(pieces []*piece, edit func(*builder, geo.ID)) error {
	output, err := sh.merged(pieces, edit)
	if err == nil {
		sh.replace(pieces, output...)
	}
	return err
}

// Cut makes a shard's log a piece, if that has a run which arrived before a time. The caller
// holds the shard's lock.
func (s *Store) Cut(shard int, before geo.Time) {
	if shards := s.all(); shards != nil && shards[shard].log.extent.oldest < before {
		shards[shard].cut()
	}
}

// Compact merges a shard's pieces into as few as fit, and has the next checkpoint rewrite
// each file that holds anything else.
func (s *Store) Compact(ctx context.Context, shard int) error {
	shards := s.all()
	if shards == nil {
		return nil
	}
	defer s.files.compactions.Add(1)
	return shards[shard].mergeAll(ctx, shards[shard].anyPieces)
}

// Retain drops the runs of a shard's pieces that arrived before a time, except those in force
// at a report that history still has. A run arrives in history with the value that ends it,
// so an object's newest values always stay.
func (s *Store) Retain(shard int, before geo.Time) error {
	shards := s.all()
	if shards == nil {
		return nil
	}
	sh := &shards[shard]
	sh.rewriting.Lock()
	defer sh.rewriting.Unlock()
	// Only neighbours are merged, since the order of pieces decides ties.
	var failure error
	for pieces := sh.past.Load().pieces; len(pieces) > 0; {
		n := 0
		for n < len(pieces) && pieces[n].newest < before {
			n++
		}
		if n > 0 {
			failure = cmp.Or(failure, sh.retain(pieces[:n]))
		}
		pieces = pieces[max(n, 1):]
	}
	return failure
}

// retain is Retain for some neighbours. The caller holds rewriting.
func (sh *shard) retain(expired []*piece) error {
	s, all := sh.store, noExtent
	for _, p := range expired {
		all = all.union(p.extent)
	}
	ids, reports := s.AppendIDs(nil, sh.index), map[geo.ID][]geo.Time{}
	slices.Sort(ids)
	err := s.Host.Reports(ids, all.from, all.until, func(rows []fixed.Row) {
		for _, r := range rows {
			reports[r.ID] = append(reports[r.ID], r.Time)
		}
	})
	if err != nil {
		return err
	}
	dropped := 0
	output, err := sh.merged(expired, func(b *builder, id geo.ID) {
		for i := range b.object {
			had := len(b.object[i].runs)
			b.object[i].runs = inForce(b.object[i].runs, reports[id], min(all.until, sh.nextRun(id, &b.object[i])))
			dropped += had - len(b.object[i].runs)
		}
	})
	if err == nil && (dropped > 0 || len(expired) > 1) {
		sh.erasures.Add(1)
		sh.replace(expired, output...)
		s.files.edits.Add(1)
	} else if len(output) > 0 {
		output[0].seal().discharge(s)
	}
	if errors.Is(err, errMoved) {
		return nil // The next round sees to it.
	}
	return err
}

// nextRun returns the start of the run in an object's cell, which follows a series.
func (sh *shard) nextRun(id geo.ID, s *series) geo.Time {
	for hash, name := sharding.Key(id), unique.Make(s.name); ; {
		r, first := sh.read(id, hash), geo.MaxTime
		if r.record != nil && r.table.column(name) >= 0 {
			first = r.record.cell(r.table.column(name)).first
		}
		if r.isWhole() {
			return first
		}
	}
}

// inForce cuts runs down to those that may be in force at one of some ascending times. None
// is from until on.
func inForce(runs []run, times []geo.Time, until geo.Time) []run {
	starts := make([]geo.Time, len(runs))
	for i := range runs {
		starts[i] = runs[i].first
	}
	slices.Sort(starts)
	return slices.DeleteFunc(runs, func(r run) bool {
		end := until
		if next, _ := slices.BinarySearch(starts, r.last+1); next < len(starts) {
			end = min(end, starts[next])
		}
		i, _ := slices.BinarySearch(times, r.first)
		return i == len(times) || times[i] >= end
	})
}
