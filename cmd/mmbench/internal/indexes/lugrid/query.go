package lugrid

import (
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// unvisited calls visit for the buckets that meet a rectangle and are new to this query.
func (g *grid) unvisited(r fixed.Rect, visit func(*bucket)) {
	g.each(r, func(cell **bucket) {
		if b := *cell; b.visited != g.query {
			b.visited = g.query
			visit(b)
		}
	})
}

func (g *grid) Range(_ int, dst []geo.ID, box geo.Box) ([]geo.ID, error) {
	rect := index.Rect(box)
	g.query++
	g.unvisited(rect, func(b *bucket) {
		for _, e := range b.pending {
			if rect.Contains(e.pos) {
				dst = append(dst, e.id)
			}
		}
		b.chain.Read(g.Buffer)
		for _, e := range b.entries {
			if index.Inside(rect, e.pos) == 1 && g.current(e) {
				dst = append(dst, e.id)
			}
		}
	})
	g.Done()
	return dst, nil
}

// Nearest spreads from bucket to neighbouring bucket, the nearest first.
func (g *grid) Nearest(_ int, dst []geo.ID, p geo.Point, k int) ([]geo.ID, error) {
	best, home := &g.best, g.at(index.Pos(p))
	best.Reset(p, k)
	g.query++
	home.visited, g.frontier = g.query, g.frontier[:0]
	for g.frontier.Push(0, home); len(g.frontier) > 0 && g.frontier[0].Key < best.Bound; {
		b := g.frontier.Pop().Item
		for _, e := range b.pending {
			best.Offer(best.Pos(e.pos), e.id)
		}
		b.chain.Read(g.Buffer)
		for _, e := range b.entries {
			if !best.Within(e.pos) {
				continue
			}
			if key := best.Pos(e.pos); key < best.Bound && g.current(e) {
				best.Offer(key, e.id)
			}
		}
		for _, line := range beside(b.rect) {
			g.unvisited(line, func(next *bucket) { g.frontier.Push(best.Rect(next.rect), next) })
		}
	}
	g.Done()
	return best.Drain(dst), nil
}
