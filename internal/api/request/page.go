package request

// An answer is paged by key, not by offset: a cursor holds the sort key of the last row
// that was given, and the next page starts after it. The server keeps no state, any node
// of a cluster takes any cursor, and a row that is there throughout comes exactly once,
// unless its own key changes.

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"reflect"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
)

// MaxLimit is the most rows of a page.
const MaxLimit = 1_000_000

var (
	limitParam = Param{
		Name: "limit", Type: Integer, Value: "N", Example: "1000",
		Help: "at most so many rows, with a cursor if more follow",
		set:  func(p *parser, s string) (err error) { p.Limit, err = parseCount(s, MaxLimit); return err },
	}
	afterParam = Param{
		Name: "after", Value: "CURSOR", Example: "the cursor that came with the page before",
		Help: "the rows after this cursor",
		set:  (*parser).setCursor,
	}
)

var errNotACursor = errors.New("want the cursor that came with the page before, of the same query")

// A Cursor is a place between two rows of an answer.
type Cursor struct {
	Kind Kind
	// Now is that of the first page, so that a time such as -1h means the same on all.
	Now geo.Time
	// Last has the fields of the last row that decide its place, except its names.
	Last Row
	// ID and Other are those names, as bytes because JSON would alter any that is not UTF-8.
	ID, Other []byte `json:",omitzero"`
	// Given counts all the rows before the cursor, and Ties those that sort as the last.
	Given, Ties int
}

func (p *parser) setCursor(s string) error {
	c := new(Cursor)
	text, err := base64.RawURLEncoding.DecodeString(s)
	if err != nil || json.Unmarshal(text, c) != nil || c.Kind != p.Kind || c.Ties < 1 || c.Given < c.Ties {
		return errNotACursor
	}
	p.After, p.Now, p.in.Now = c, c.Now, c.Now
	return nil
}

// last returns the row before the cursor, as far as its order goes.
func (c *Cursor) last() *Row {
	row := c.Last
	row.ID, row.Other = string(c.ID), string(c.Other)
	return &row
}

// ReadPage returns the rows that answer r, which has a limit, and the cursor of the
// next page, or "" if no row follows.
func ReadPage(ctx context.Context, a Answerer, r *Request) (rows []Row, next string, err error) {
	longer := *r
	longer.Limit++
	for row, err := range a.Answer(ctx, &longer) {
		if err != nil {
			return nil, "", err
		}
		rows = append(rows, row)
	}
	if len(rows) <= r.Limit {
		return rows, "", nil
	}
	rows = rows[:r.Limit]
	text, err := json.Marshal(r.cursorAfter(rows))
	return rows, base64.RawURLEncoding.EncodeToString(text), err
}

func (r *Request) cursorAfter(page []Row) Cursor {
	order, last := r.order(), &page[len(page)-1]
	c := Cursor{Kind: r.Kind, Now: r.Now, Last: sortKey(*last, order), Given: len(page)}
	c.ID, c.Other, c.Last.ID, c.Last.Other = []byte(c.Last.ID), []byte(c.Last.Other), "", ""
	c.Ties = len(page) - slices.IndexFunc(page, func(row Row) bool { return order(&row, last) == 0 })
	if r.After != nil {
		if c.Given += r.After.Given; order(r.After.last(), last) == 0 {
			c.Ties += r.After.Ties
		}
	}
	return c
}

// sortKey clears the fields of a row that do not bear on its order.
func sortKey(row Row, order func(a, b *Row) int) Row {
	for i := range reflect.TypeFor[Row]().NumField() {
		fewer := row
		if reflect.ValueOf(&fewer).Elem().Field(i).SetZero(); order(&fewer, &row) == 0 {
			row = fewer
		}
	}
	return row
}

// IsWithin reports whether r asks for a page that cannot have more than so many rows,
// beside the one by which [ReadPage] learns that more follow.
func (r *Request) IsWithin(rows int) bool { return r.Limit > 0 && r.Limit-1 <= rows }

// mostRows returns how many rows the answer to r may have, if k or a limit bounds that.
func (r *Request) mostRows() (n int, bounded bool) {
	if r.K == 0 {
		return r.Limit, r.Limit > 0
	}
	if n = r.K; r.After != nil {
		n -= r.After.Given
	}
	if r.Limit > 0 {
		n = min(n, r.Limit)
	}
	return n, true
}

// A pager passes over the rows of a sorted answer that come before its cursor.
type pager struct {
	order func(a, b *Row) int
	last  *Row // nil on the first page
	ties  int  // how many more rows that sort as last are passed over
}

func newPager(r *Request) pager {
	if r.After == nil {
		return pager{}
	}
	return pager{r.order(), r.After.last(), r.After.Ties}
}

// skips reports whether a row was on an earlier page. Rows that tie come in their order.
func (p *pager) skips(row Row) bool {
	if p.last == nil {
		return false
	}
	order := p.compare(row)
	if order == 0 && p.ties > 0 {
		p.ties--
		return true
	}
	return order < 0
}

// compare is apart so that a row escapes to the heap only if there is a cursor.
func (p *pager) compare(row Row) int { return p.order(&row, p.last) }
