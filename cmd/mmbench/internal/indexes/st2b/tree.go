package st2b

import (
	"slices"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/bplus"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/hilbert"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/moving"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/pages"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/motion"
)

var (
	period      = index.Parameter{Name: "period", Usage: "length of a period, as a share of the maximum update interval", Default: 0.5, Min: 0.01, Max: 1}
	eager       = index.Parameter{Name: "eager", Usage: "cells along the curve within which an update takes its neighbours to the new half; -1 takes none", Default: -1, Min: -1, Max: 1024, Whole: true}
	leastRegion = index.Parameter{Name: "least-region", Usage: "fewest buckets of the histogram that get a reference point", Default: 4, Min: 1, Max: buckets * buckets, Whole: true}
)

// Kind is the ST²B-tree.
var Kind = index.Kind{
	Name:       "st2b-tree",
	Summary:    "a B+-tree on disk of predicted places, in grids that follow the density",
	Answers:    index.Future,
	OnRequest:  true,
	Parameters: []index.Parameter{period, eager, leastRegion, pages.Size, pages.Share},
	Open:       open,
}

const (
	// A place is a half, a region and a cell along the curve, from the highest bit down.
	halfShift, regionShift = 62, 2 * finestOrder
	// innerBytes is a key and a page number.
	innerBytes = 20
)

type tree struct {
	index.Memory
	*pages.Buffer
	moving.Search
	paths   *bplus.Tree[motion.Path]
	objects index.Table[object]

	period  geo.Time // its length
	eager   int
	tuner   tuner
	halves  [2]half
	current int // the half that takes reports
	turns   int // switches so far
	taken   []entry
	runs    []hilbert.Run
	regions []uint16
}

type object struct {
	state fixed.State
	place uint64
	// counted is what the object added to the histogram in the turn countedIn.
	counted   fixed.Pos
	countedIn int
}

type entry struct {
	key  bplus.Key
	path motion.Path
}

// A half holds objects by their places at its reference time, the end of its period.
type half struct {
	layout
	first     uint64 // of its places
	reference geo.Time
	objects   int
	all       moving.Spread
	spreads   [buckets * buckets]moving.Spread
}

func open(c index.Config) (index.Index, error) {
	t := &tree{Buffer: pages.Open(c), eager: eager.IntIn(c)}
	t.Search, t.period = t.search, max(geo.Time(float64(c.Silence.Milliseconds())*period.In(c)), 1)
	leafSize := pages.Capacity(c, moving.PathBytes)
	t.paths = bplus.New[motion.Path](leafSize, pages.Capacity(c, innerBytes), t.Buffer)
	t.tuner = tuner{bounds: index.Rect(c.Bounds), objects: c.Objects, leafSize: leafSize, leastRegion: leastRegion.IntIn(c)}
	t.objects = index.NewTable[object](&t.Memory, c.Objects)
	return t.Opened(t)
}

func (t *tree) Update(_ int, batch []geo.Report) error {
	for i := range batch {
		row := index.Row(&batch[i])
		if t.turns == 0 || row.Time >= t.halves[t.current].reference {
			t.turn(row.Time)
		}
		o, added := t.objects.At(row.ID)
		old := bplus.Key{Place: o.place, ID: row.ID}
		if added {
			o.state = index.Absent
		} else {
			t.remove(old)
		}
		index.Advance(&o.state, row)
		t.insert(row.ID, o, motion.Of(fixed.Earth, o.state))
		if !added && t.eager >= 0 && int(old.Place>>halfShift) != t.current {
			t.takeAlong(old, o.place)
		}
		t.Done()
	}
	return nil
}

func (t *tree) remove(k bplus.Key) {
	t.paths.Remove(k)
	t.halves[k.Place>>halfShift].objects--
}

// locate returns the place of a path in the current half, and its bucket.
func (t *tree) locate(path motion.Path) (place uint64, bucket int) {
	h := &t.halves[t.current]
	at := index.Ahead(path, h.reference)
	bucket = t.tuner.bucketOf(at)
	region := h.regionOf[bucket]
	return h.first | uint64(region)<<regionShift | h.grids[region].Place(at), bucket
}

func (t *tree) insert(id geo.ID, o *object, path motion.Path) {
	h, velocity := &t.halves[t.current], moving.SpreadOf(&path)
	place, bucket := t.locate(path)
	t.paths.Insert(bplus.Key{Place: place, ID: id}, path)
	h.objects, h.all, h.spreads[bucket] = h.objects+1, h.all.With(velocity), h.spreads[bucket].With(velocity)

	if o.countedIn == t.turns {
		t.tuner.count(o.counted, -1)
	}
	o.place, o.counted, o.countedIn = place, index.Ahead(path, h.reference+t.period), t.turns
	t.tuner.count(o.counted, +1)
}

// turn starts the period of a time in the other half, whose remaining objects are migrated.
func (t *tree) turn(now geo.Time) {
	start := now
	if t.turns > 0 {
		start -= (now - t.halves[t.current].reference) % t.period
	}
	t.current, t.turns = 1-t.current, t.turns+1
	h, c := &t.halves[t.current], t.paths.Cursor()
	first := uint64(t.current) << halfShift
	c.Scan(first, first|(1<<halfShift-1), func(keys []bplus.Key, paths []motion.Path) {
		for i := range keys {
			t.taken = append(t.taken, entry{keys[i], paths[i]})
		}
	})
	*h = half{layout: t.tuner.tune(), first: first, reference: start + t.period, objects: h.objects}
	t.migrate()
}

// takeAlong is the eager update: it migrates those of an object's old leaf whose new places are near its own.
func (t *tree) takeAlong(old bplus.Key, place uint64) {
	keys, paths := t.paths.Leaf(old)
	for i, k := range keys {
		if int(k.Place>>halfShift) == t.current {
			continue
		}
		if to, _ := t.locate(paths[i]); max(to, place)-min(to, place) <= uint64(t.eager) {
			t.taken = append(t.taken, entry{k, paths[i]})
		}
	}
	t.migrate()
}

// migrate moves the taken entries into the current half.
func (t *tree) migrate() {
	for _, e := range t.taken {
		o, _ := t.objects.At(e.key.ID)
		t.remove(e.key)
		t.insert(e.key.ID, o, e.path)
		t.Done()
	}
	t.taken = t.taken[:0]
}

func (t *tree) search(_ int, dst []geo.ID, q *moving.Query) []geo.ID {
	c := t.paths.Cursor()
	test := func(keys []bplus.Key, paths []motion.Path) {
		for i := range paths {
			if q.Passes(&paths[i]) {
				dst = append(dst, keys[i].ID)
			}
		}
	}
	for i := range t.halves {
		h := &t.halves[i]
		if h.objects == 0 {
			continue
		}
		var local moving.Spread
		t.tuner.eachBucket(q.Enlarge(h.all, h.reference), func(bucket int) { local = local.With(h.spreads[bucket]) })
		window := q.Enlarge(local, h.reference)
		t.regions, t.runs = t.regions[:0], t.runs[:0]
		t.tuner.eachBucket(window, func(bucket int) { t.regions = append(t.regions, h.regionOf[bucket]) })
		slices.Sort(t.regions)
		for _, region := range slices.Compact(t.regions) {
			grid := h.grids[region]
			t.runs = hilbert.AppendRuns(t.runs, grid.Window(window), grid.Order, h.first|uint64(region)<<regionShift)
		}
		for _, r := range t.runs {
			c.Scan(r.First, r.Last, test)
		}
	}
	t.Done()
	return dst
}
