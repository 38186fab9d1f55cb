package cluster

// A join across shards is run at the coordinator. Objects are sharded by name, so two
// that are close are seldom on one shard. Each shard therefore sends the reports that
// match, and the coordinator loads them into a temporary engine and runs the query there.

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/api/request"
	"github.com/mmgrid/mmgrid/internal/api/wire"
	"github.com/mmgrid/mmgrid/internal/catalog/names"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/private"
)

// mostPaired is the most reports that one query brings together.
const mostPaired = 10_000_000

func (n *Node) pairs(ctx context.Context, r *request.Request, yield func(request.Row, error) bool) error {
	answers, err := n.scatter(ctx, reportsMethod, r, &quota{most: mostPaired, exceeded: fmt.Errorf(
		"%w: a cluster pairs at most %d reports at once; ask about a smaller region or a shorter time", request.ErrTooLarge, mostPaired)})
	if err != nil {
		return err
	}
	options := engine.Options{Space: n.Space(), NoHistory: !r.IsHistory(), MaxAhead: anyTime}
	if r.At != nil { // the instant becomes the present, from which ages count
		options.Clock = r.At.Time
	}
	private.SetUnpinned(&options)
	e, err := engine.Open(options)
	if err != nil {
		return err
	}
	defer e.Close()
	var loaders []write.Sink
	for _, side := range r.Sides() {
		c, err := e.Collection(side.Collection)
		if err != nil {
			return err
		}
		loaders = append(loaders, backend.Into(c))
	}
	for _, p := range slices.Concat(answers...) {
		if err := errors.Join(ctx.Err(), loadBatches(p.Batches, loaders[p.Side])); err != nil {
			return err
		}
	}
	// The shards have chosen the reports. The region stays, as it also cuts predicted paths.
	rest := *r
	rest.MaxAge, rest.At = nil, nil
	if !mixesSides(r) {
		if rest.IDs, rest.Tags, rest.Where = nil, nil, nil; r.With != nil {
			rest.With = &request.Side{Collection: r.With.Collection}
		}
	}
	request.Local{Engine: e, MaxRows: n.config.MaxRows}.Answer(ctx, &rest)(yield)
	return nil
}

// mixesSides reports whether a join has two sides in one collection. The coordinator
// then needs the tags and values that tell them apart.
func mixesSides(r *request.Request) bool {
	sides := r.Sides()
	return len(sides) == 2 && sides[0].Collection == sides[1].Collection
}

func loadBatches(data []byte, load write.Sink) (refusal error) {
	var decoder wire.Decoder
	for body := bytes.NewReader(data); refusal == nil; {
		b, err := decoder.Decode(body)
		if errors.Is(err, io.EOF) {
			break
		}
		if err == nil {
			b.Refused = func(_ int, err error) { refusal = err }
			err = load(b)
		}
		if err != nil {
			return err
		}
	}
	return refusal
}

// sendReports sends what another engine needs to give the pairs that r asks for.
func (n *Node) sendReports(ctx context.Context, r *request.Request, send func(part) error) error {
	for i, side := range r.Sides() {
		local, err := n.local.Local.In(side.Collection)
		if err != nil {
			return err
		}
		s := reportSender{Node: n, from: local.Engine, side: i, send: send}
		if s.withTags = r.SelectsTags() || mixesSides(r) && len(r.Tags)+len(r.With.Tags) > 0; r.Select != nil || mixesSides(r) {
			s.attributes = r.Attributes()
		}
		view, err := local.View(ctx, side)
		if err != nil {
			return err
		}
		rows := request.Rows(view, s.attributes)
		if r.Predict != nil {
			rows = s.origins(view)
		}
		if err := s.sendAll(rows); err != nil {
			return err
		}
	}
	return nil
}

// A reportSender sends the reports of one side of a join, in parts.
type reportSender struct {
	*Node
	from       *engine.Engine
	side       int
	attributes []string
	withTags   bool
	send       func(part) error
	batch      write.Batch
}

func (s *reportSender) sendAll(rows iter.Seq2[engine.Row, error]) error {
	for row, err := range rows {
		if err == nil && len(s.batch.Reports) == partSize {
			err = s.flush()
		}
		if err == nil {
			err = s.add(row)
		}
		if err != nil {
			return err
		}
	}
	return s.flush()
}

func (s *reportSender) add(row engine.Row) error {
	b, name := &s.batch, s.from.Name(row.ID)
	if names.IsLost(name, s.from.Lookup) {
		return nil
	}
	if s.withTags {
		tags, err := s.from.Tags(row.ID)
		if err != nil {
			return err
		}
		b.Tags = append(b.Tags, tags)
	}
	for i, attribute := range s.attributes {
		if len(b.Reports) == 0 {
			b.AddColumn(attribute)
		}
		b.Values[i].Append(row.Values[i])
	}
	b.Reports, b.Names = append(b.Reports, row.Report), append(b.Names, name)
	return nil
}

func (s *reportSender) flush() error {
	defer s.batch.Reset()
	data, err := wire.Append(nil, s.Space(), &s.batch)
	if err != nil {
		return err
	}
	return s.send(part{Batches: data, Side: s.side, Size: int64(len(s.batch.Reports))})
}

// origins yields the reports from which the objects of a view are predicted: each
// one's newest, after the one before it if that may give its velocity.
func (s *reportSender) origins(view engine.View) iter.Seq2[engine.Row, error] {
	return func(yield func(engine.Row, error) bool) {
		ids, err := view.IDs(nil)
		if err != nil {
			yield(engine.Row{}, err)
			return
		}
		slices.Sort(ids)
		var values []geo.Value
		give := func(row fixed.Row) bool {
			var err error
			if len(s.attributes) > 0 {
				values, err = view.Values(values[:0], row.ID, row.Time, s.attributes...)
			}
			return yield(engine.Row{Report: s.space.Report(row), Values: values}, err) && err == nil
		}
		for some := range slices.Chunk(ids, partSize) {
			states, err := private.States(s.from, some)
			if err != nil {
				yield(engine.Row{}, err)
				return
			}
			for _, state := range states {
				before := fixed.Row{ID: state.Row.ID, Time: state.PrevTime, Pos: state.PrevPos}
				if state.PrevPos != fixed.Nowhere && !give(before) || !give(state.Row) {
					return
				}
			}
		}
	}
}
