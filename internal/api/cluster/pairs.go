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
	load := backend.Into(e)
	for _, p := range slices.Concat(answers...) {
		if err := errors.Join(ctx.Err(), loadBatches(p.Batches, load)); err != nil {
			return err
		}
	}
	// The shards have chosen the reports. The region stays, as it also cuts predicted paths.
	rest := *r
	rest.IDs, rest.Tags, rest.MaxAge, rest.At = nil, nil, nil, nil
	request.Local{Engine: e, MaxRows: n.config.MaxRows}.Answer(ctx, &rest)(yield)
	return nil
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
	view, err := n.local.View(ctx, r)
	if err != nil {
		return err
	}
	reports := view.Reports()
	if r.Predict != nil {
		reports = n.origins(view)
	}
	var b write.Batch
	flush := func() error {
		defer b.Reset()
		data, err := wire.Append(nil, n.Space(), &b)
		if err != nil {
			return err
		}
		return send(part{Batches: data, Size: int64(len(b.Reports))})
	}
	for report, err := range reports {
		if err == nil && len(b.Reports) == partSize {
			err = flush()
		}
		if err != nil {
			return err
		}
		if name := n.engine.Name(report.ID); !names.IsLost(name, n.engine.Lookup) {
			b.Reports, b.Names = append(b.Reports, report), append(b.Names, name)
		}
	}
	return flush()
}

// origins yields the reports from which the objects of a view are predicted: each
// one's newest, after the one before it if that may give its velocity.
func (n *Node) origins(view engine.View) iter.Seq2[geo.Report, error] {
	return func(yield func(geo.Report, error) bool) {
		ids, err := view.IDs(nil)
		if err != nil {
			yield(geo.Report{}, err)
			return
		}
		slices.Sort(ids)
		for some := range slices.Chunk(ids, partSize) {
			states, err := private.States(n.engine, some)
			if err != nil {
				yield(geo.Report{}, err)
				return
			}
			for _, s := range states {
				before := fixed.Row{ID: s.Row.ID, Time: s.PrevTime, Pos: s.PrevPos}
				if s.PrevPos != fixed.Nowhere && !yield(n.space.Report(before), nil) || !yield(n.space.Report(s.Row), nil) {
					return
				}
			}
		}
	}
}
