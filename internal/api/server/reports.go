package server

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/api/request"
	"github.com/mmgrid/mmgrid/internal/api/wire"
	"github.com/mmgrid/mmgrid/internal/trackio"
)

const (
	// mostListed is how many rejected rows a receipt lists.
	mostListed = 1000
	// mostWarnings bounds a receipt for an archive of many files.
	mostWarnings = 20
	// bodyName stands for the body where a file's name would.
	bodyName = "(body)"
)

var strictParam = request.Param{Name: "strict", Type: request.Switch, Example: "true", Help: "stop at the first bad row"}

// decoders keep their buffers from one request to the next.
var decoders = sync.Pool{New: func() any { return new(wire.Decoder) }}

// A receipt says what became of the rows of a body. Those that it counts as
// accepted stay, even if it also has an error.
type receipt struct {
	*Error
	Accepted int64       `json:"accepted"`
	Rejected int64       `json:"rejected"`
	Rows     []rejection `json:"rows" doc:"the first 1,000 rejected rows"`
	Warnings []string    `json:"warnings,omitempty"`
}

type rejection struct {
	File  string `json:"file,omitempty" doc:"the member of an archive"`
	Line  int64  `json:"line" doc:"from 1; in Parquet and binary batches it counts rows"`
	Cause string `json:"cause"`
}

func (r *receipt) list(row rejection) {
	if len(r.Rows) < mostListed {
		r.Rows = append(r.Rows, row)
	}
}

// readingParams are the flags of load that say how a file is read.
func readingParams() []request.Param {
	params := []request.Param{strictParam, borrow("tz", "")}
	for _, flag := range trackio.Flags {
		params = append(params, request.Param{Name: flag.Name, Help: flag.Usage})
		if flag.Name == "tag-column" {
			params[len(params)-1].Type = request.List
		}
	}
	return params
}

func readingOptions(x *exchange) (o trackio.Options, err error) {
	o.Space, o.MaxBytes, o.NamedRows = x.backend.Space(), x.limits().Body, mostListed
	o.Live, o.MaxSpeed = true, x.server.config.MaxSpeed
	for _, p := range x.route.own {
		for _, value := range x.values[p.Name] {
			switch p.Name {
			case strictParam.Name:
				if o.Strict, err = strconv.ParseBool(cmp.Or(value, "true")); err != nil {
					err = errors.New("strict: want true or false")
				}
			case collectionParam.Name, ttlParam.Name:
			case "tz":
				o.Zone, err = trackio.ParseZone(value)
			default:
				err = o.Set(p.Name, value)
			}
			if err != nil {
				return o, errorf(http.StatusBadRequest, "%s", strings.TrimPrefix(err.Error(), "--"))
			}
		}
	}
	return o, nil
}

func postReports(x *exchange) error {
	if strings.HasPrefix(x.request.Header.Get("Content-Type"), "multipart/") {
		return errorf(http.StatusUnsupportedMediaType, "send the file itself as the body, not a form: curl --data-binary @FILE")
	}
	options, err := readingOptions(x)
	ttl, badTTL := x.duration(ttlParam)
	if err = cmp.Or(err, badTTL, x.limitBody(x.limits().Body)); err != nil {
		return err
	}
	r := receipt{Rows: []rejection{}}
	var unread error
	err = x.collection().Ingest(x.ctx, func(sink write.Sink) error {
		unread = r.read(x, options, sink.WithTTL(ttl))
		return unread
	})
	if err != nil && !errors.Is(err, unread) {
		return err // nothing is known to be durable
	}
	x.server.metrics.accepted.Add(float64(r.Accepted))
	x.server.metrics.rejected.Add(float64(r.Rejected))
	status := http.StatusOK
	if err != nil {
		x.failure = StatusOf(err)
		r.Error, status = x.failure, x.failure.Status
	}
	return writeJSON(x, status, r)
}

// read passes the body to the sink, and says whose fault a failure is.
func (r *receipt) read(x *exchange, options trackio.Options, sink write.Sink) error {
	var refusal error
	watched := func(b *write.Batch) error {
		if refusal == nil { // a decompressor may give more rows after a failure at a pause
			refusal = sink(b)
		}
		return refusal
	}
	body := bufio.NewReaderSize(x, wire.HeaderSize)
	head, err := body.Peek(wire.MarkSize)
	switch {
	case wire.Is(head):
		err = r.readBatches(x, body, options.Strict, watched)
	case err == nil || errors.Is(err, io.EOF):
		err = r.readFile(x.ctx, body, options, watched)
	}
	switch {
	case err == nil && r.Accepted == 0 && r.Rejected > 0:
		return errorf(http.StatusBadRequest, "no row is usable; the first: %s", r.Rows[0].Cause)
	case err == nil || errors.Is(err, trackio.ErrTooLarge):
		return err
	case x.bodyErr != nil && !errors.Is(x.bodyErr, io.EOF):
		return x.bodyErr
	case x.ctx.Err() != nil:
		return context.Cause(x.ctx)
	case refusal != nil:
		return refusal
	}
	return errorf(http.StatusBadRequest, "%v", err)
}

func (r *receipt) readFile(ctx context.Context, body io.Reader, options trackio.Options, sink write.Sink) error {
	files, err := trackio.Read(ctx, body, bodyName, options, func(b *write.Batch) error {
		// A file without a column for it is one object, named after the file.
		// All such bodies would become the same object.
		if slices.Contains(b.Names, bodyName) {
			return errors.New("nothing in it names the object; give name= or id-column=")
		}
		return sink(b)
	})
	for _, file := range files {
		r.Accepted += file.Reports
		r.Rejected += file.Rejected
		for _, row := range file.First {
			member := strings.TrimPrefix(strings.TrimPrefix(row.File, bodyName), "/")
			r.list(rejection{member, row.Line, row.Cause})
		}
		r.Warnings = append(r.Warnings, file.Warnings[:min(len(file.Warnings), mostWarnings-len(r.Warnings))]...)
	}
	return err
}

func (r *receipt) readBatches(x *exchange, body io.Reader, strict bool, sink write.Sink) error {
	for name := range x.values {
		if name != strictParam.Name && name != collectionParam.Name && name != ttlParam.Name {
			return fmt.Errorf("%s says how to read a file, and the body is binary batches", name)
		}
	}
	decoder, _ := decoders.Get().(*wire.Decoder)
	defer decoders.Put(decoder)
	body = trackio.WatchPauses(body, func() error { return sink(new(write.Batch)) })
	var refused []rejection
	for x.ctx.Err() == nil {
		before := r.Accepted + r.Rejected
		b, err := decoder.Decode(body)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return fmt.Errorf("after %d rows: %w", before, err)
		}
		rows := len(b.Reports)
		refused = refused[:0]
		b.Refused = func(i int, err error) {
			refused = append(refused, rejection{Line: before + int64(i) + 1, Cause: err.Error()})
		}
		if err := sink(b); err != nil {
			return err
		}
		r.Accepted += int64(rows - len(refused))
		r.Rejected += int64(len(refused))
		slices.SortFunc(refused, func(a, b rejection) int { return cmp.Compare(a.Line, b.Line) })
		for _, row := range refused {
			r.list(row)
		}
		if strict && len(refused) > 0 {
			return fmt.Errorf("row %d: %s", refused[0].Line, refused[0].Cause)
		}
	}
	return x.ctx.Err()
}
