package cluster

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
)

// loadRows is how many reports of several messages go to the engine as one batch.
const loadRows = 8192

// apply makes the changes of a group, and publishes their events. Fences are those
// of its last message. Anybody may have published a message, so a bad one is logged
// and passed over, by every replica alike. An error is the engine's own, or says that
// ctx ended before all was done and published.
func (f *follower) apply(ctx context.Context, group []message, fences []byte) error {
	for _, m := range group {
		err := f.settleDeadlines(m)
		switch {
		case err != nil:
		case m.kind() == reportsKind:
			err = f.read(m)
		default:
			err = f.applyCommand(ctx, m, fences)
		}
		if err == nil && f.fenced {
			err = f.outbox.collect(ctx, m.seq)
		}
		if err != nil {
			return err
		}
	}
	if err := f.outbox.flush(ctx); err != nil {
		return err
	}
	return f.load()
}

// read adds the good rows of a message to those that are pending.
func (f *follower) read(m message) error {
	own, fault := strconv.Atoi(m.Subject()[strings.LastIndexByte(m.Subject(), '.')+1:])
	if fault != nil {
		f.skip(m, errors.New("reports go to the subject of a partition"))
		return nil
	}
	target, fault := f.collectionOf(m)
	if fault != nil {
		return f.skipIfRefused(m, fault)
	}
	f.validator.Now = geo.TimeOf(m.stored)
	for body := bytes.NewReader(m.Data()); body.Len() > 0; {
		b, err := f.decoder.Decode(body)
		if err == nil {
			err = engine.CheckColumns(len(b.Reports), b.Values)
		}
		if err != nil {
			fault = err
			break
		}
		// Batches with values go alone, as together they might have too many columns.
		alone := len(b.Values) > 0
		if alone || target != f.target {
			if err := f.load(); err != nil {
				return err
			}
		}
		f.target = target
		fault = cmp.Or(fault, f.keepOwnRows(m, b, own))
		// An engine tags after it has moved a whole batch, which shows in the events.
		if alone || f.fenced || len(f.pending.Reports) >= loadRows {
			if err := f.load(); err != nil {
				return err
			}
		}
	}
	f.skip(m, fault)
	return nil
}

// keepOwnRows adds the valid rows of the partition to those that are pending, and
// returns what is wrong with the first of the others.
func (f *follower) keepOwnRows(m message, b *write.Batch, own int) (fault error) {
	for i := range b.Reports {
		p, err := partitionOfRow(b, i), f.validator.Row(b, i)
		if err == nil && p == own {
			f.pending.AppendRow(b, i)
			if len(b.TTLs) > 0 && b.TTLs[i] > 0 {
				f.noteExpiry(m, f.target, b.Name(i), b.TTLs[i])
			}
		} else if f.rejected.Add(1); fault == nil {
			fault = cmp.Or(err, fmt.Errorf("the object %.40q belongs to partition %d", b.Name(i), p))
		}
	}
	return fault
}

// skip logs a fault, if there is one.
func (f *follower) skip(m message, fault error) {
	if fault != nil {
		f.log.Warn("skipped all or part of a message", "subject", m.Subject(), "message", m.seq, "error", fault)
	}
}

// skipIfRefused logs an error that every replica meets alike, and returns any other.
func (f *follower) skipIfRefused(m message, err error) error {
	if err == nil {
		return nil
	}
	switch code := backend.ErrorOf(err).Code; {
	case !code.Deterministic():
		return err
	case code != backend.Unmet:
		f.skip(m, err)
	}
	return nil
}

// load passes the pending rows to the engine.
func (f *follower) load() error {
	b := &f.pending
	if len(b.Reports) == 0 {
		return nil
	}
	defer b.Reset()
	err := backend.Into(f.target)(b)
	if !errors.Is(err, engine.ErrInvalid) {
		return err
	}
	// The sink stops tagging at an object that has too many. The others keep theirs.
	f.log.Warn("skipped a part of the stream", "error", err)
	for i, words := range b.Tags {
		err := backend.Change{Op: backend.Tag, ID: b.Name(i), Tags: words}.Make(f.target)
		if err != nil && !errors.Is(err, engine.ErrInvalid) {
			return err
		}
	}
	return nil
}

// applyCommand applies a message other than reports. It skips one that every replica
// refuses, as the error's code tells, and returns any other error.
func (f *follower) applyCommand(ctx context.Context, m message, fences []byte) error {
	if err := f.load(); err != nil {
		return err
	}
	switch m.kind() {
	case barrierKind:
		return nil
	case memoryKind:
		f.skip(m, f.full.note(m, f.id))
		return nil
	case compactKind:
		select {
		case f.compactor <- struct{}{}:
		default: // one is yet to start
		}
		return nil
	default:
	}
	found, awaited, err := f.write(ctx, m, fences)
	if err != nil && ctx.Err() != nil {
		return ctx.Err() // which is no result, since other replicas go on
	}
	if result := (applyResult{Found: found}); awaited {
		if err != nil {
			result.Err = backend.ErrorOf(err)
		}
		f.results.put(m.seq, result)
	}
	return f.skipIfRefused(m, err)
}

// write applies a command to its collection, and says whether a client awaits its result.
func (f *follower) write(ctx context.Context, m message, fences []byte) (found, awaited bool, err error) {
	e, err := f.collectionOf(m)
	if err != nil {
		return false, false, err
	}
	switch m.kind() {
	case changeKind:
		awaited, err = f.change(m, e)
		return false, awaited, err
	case setFencesKind:
		f.fenced, err = true, f.setFences(ctx, e, fences)
	case dropFenceKind:
		found, err = e.DropFence(string(m.Data()))
	case configureKind:
		err = configure(e, m.Data())
	case dropCollectionKind:
		found, err = e.DropCollection(e.CollectionName())
	default:
		return false, false, invalid(fmt.Errorf("there is no kind of message %.40q", m.kind()))
	}
	return found, true, err
}

func (f *follower) change(m message, e *engine.Engine) (conditional bool, err error) {
	c, err := decodeChange(m.format, m.Data())
	if err != nil {
		return false, invalid(err)
	}
	if shard := shardOf(partitionOf(c.ID), f.config.Shard.Count); shard != f.config.Shard {
		return false, invalid(fmt.Errorf("the object %.40q belongs to shard %v", c.ID, shard))
	}
	if err = c.Make(e); err == nil && c.TTL > 0 {
		f.noteExpiry(m, e, c.ID, c.TTL)
	}
	return c.If != "", err
}
