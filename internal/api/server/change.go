package server

import (
	"cmp"
	"net/http"

	"github.com/mmgrid/mmgrid/internal/api/backend"
	"github.com/mmgrid/mmgrid/internal/api/request"
)

// changeHandler returns the handler of a kind of change.
func changeHandler(op backend.Op) handler {
	return func(x *exchange) error {
		r, err := x.parse(nil)
		if err != nil {
			return err
		}
		c, err := changeOf(x, op, r)
		if err != nil {
			return err
		}
		if err = x.collection().Apply(x.ctx, c); err != nil && backend.ErrorOf(err).Code == backend.Unmet {
			x.warnOfNames(&request.Request{Collection: x.value(collectionParam), Where: []string{c.If}})
		}
		return x.done(err)
	}
}

func changeOf(x *exchange, op backend.Op, r *request.Request) (backend.Change, error) {
	c := backend.Change{Op: op, ID: r.IDs[0], Tags: r.Tags, If: x.value(ifParam)}
	var err error
	if c.TTL, err = x.duration(ttlParam); err != nil {
		return c, err
	}
	switch op {
	case backend.Remove:
		c.Time, c.AfterNewest = *cmp.Or(r.At, &r.Now), r.At == nil
	case backend.Forget:
		c.Time, c.To = r.Interval()
	case backend.Note:
		body, err := x.document()
		if err != nil {
			return c, err
		}
		c.Time, c.Point, c.Text = *cmp.Or(r.At, &r.Now), *r.Point, string(body)
	case backend.Set:
		c.Time, c.AfterNewest = *cmp.Or(r.At, &r.Now), r.At == nil
		c.Values, err = x.readValues()
	case backend.Erase, backend.Tag, backend.Untag, backend.Expire, backend.Persist:
	}
	return c, err
}

func getTags(x *exchange) error {
	r, err := x.parse(nil)
	if err != nil {
		return err
	}
	words, err := x.collection().Tags(x.ctx, r.IDs[0])
	if err != nil {
		return err
	}
	return writeJSON(x, http.StatusOK, orEmpty(words))
}

func compact(x *exchange) error { return x.done(x.backend.Compact(x.ctx)) }
