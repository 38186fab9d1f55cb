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
		var err error
		if m.kind() == reportsKind {
			err = f.read(m)
		} else if err = f.load(); err == nil {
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
	f.validator.Now = geo.TimeOf(m.stored)
	for body := bytes.NewReader(m.Data()); body.Len() > 0; {
		b, err := f.decoder.Decode(body)
		if err != nil {
			fault = err
			break
		}
		fault = cmp.Or(fault, f.keepOwnRows(b, own))
		// An engine tags after it has moved a whole batch, which shows in the events.
		if f.fenced || len(f.pending.Reports) >= loadRows {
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
func (f *follower) keepOwnRows(b *write.Batch, own int) (fault error) {
	for i := range b.Reports {
		p, err := partitionOfRow(b, i), f.validator.Row(b, i)
		if err == nil && p == own {
			f.pending.AppendRow(b, i)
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

// load passes the pending rows to the engine.
func (f *follower) load() error {
	b := &f.pending
	if len(b.Reports) == 0 {
		return nil
	}
	defer b.Reset()
	err := backend.Into(f.engine)(b)
	if !errors.Is(err, engine.ErrInvalid) {
		return err
	}
	// The sink stops tagging at an object that has too many. The others keep theirs.
	f.log.Warn("skipped tags of the stream", "error", err)
	for i, words := range b.Tags {
		err := backend.Change{Op: backend.Tag, ID: b.Name(i), Tags: words}.Make(f.engine)
		if err != nil && !errors.Is(err, engine.ErrInvalid) {
			return err
		}
	}
	return nil
}

// applyCommand applies a message other than reports. It skips one that every replica
// refuses, as the error's code tells, and returns any other error.
func (f *follower) applyCommand(ctx context.Context, m message, fences []byte) error {
	var v applyResult
	switch m.kind() {
	case barrierKind:
	case changeKind:
		v.err = f.change(m)
	case setFencesKind:
		f.fenced = true
		if v.err = f.setFences(ctx, fences); v.err != nil && ctx.Err() != nil {
			return ctx.Err() // which is no result, since other replicas go on
		}
	case memoryKind:
		if err := f.full.note(m, f.id); err != nil {
			v.err = invalid(err)
		}
	case dropFenceKind:
		v.found, v.err = f.engine.DropFence(string(m.Data()))
	case compactKind:
		select {
		case f.compactor <- struct{}{}:
		default: // one is yet to start
		}
	default:
		v.err = invalid(fmt.Errorf("there is no kind of message %.40q", m.kind()))
	}
	if v.err != nil && !backend.ErrorOf(v.err).Code.Deterministic() {
		return v.err
	}
	f.skip(m, v.err)
	f.results.give(m, v)
	return nil
}

func (f *follower) change(m message) error {
	c, err := decodeChange(m.format, m.Data())
	if err != nil {
		return invalid(err)
	}
	if shard := shardOf(partitionOf(c.ID), f.config.Shard.Count); shard != f.config.Shard {
		return invalid(fmt.Errorf("the object %.40q belongs to shard %v", c.ID, shard))
	}
	return c.Make(f.engine)
}
