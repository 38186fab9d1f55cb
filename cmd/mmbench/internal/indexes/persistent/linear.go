package persistent

import (
	"slices"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/pages"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

var wholeLoad = loadOf(0.8)

// LinearHash describes [NewLinearHash].
var LinearHash = index.Kind{
	Name: "linear-hash", Summary: "an object's state at a past time, by linear hashing of all its lifetimes", Experiment: "persistent",
	Parameters: []index.Parameter{wholeLoad, pages.Size, pages.Share},
}

type linearHash struct {
	*pages.Buffer
	perPage, versions int
	load              float64
	chains            []chain
}

type chain struct {
	versions []version // oldest first
	pages    pages.Chain
}

// NewLinearHash returns an empty table that knows nothing of time, the baseline of persistent hashing.
func NewLinearHash(c index.Config) Table {
	perPage := pages.Capacity(c, versionBytes)
	return &linearHash{Buffer: pages.Open(c), perPage: perPage, load: wholeLoad.In(c) * float64(perPage), chains: make([]chain, 1)}
}

// newest reads an object's chain from its end, as far as the last version that starts by t.
// The version is nil if there is none, or if it has ended by then.
func (h *linearHash) newest(id geo.ID, t geo.Time) (*version, *pages.Page) {
	c := &h.chains[bucketOf(id, len(h.chains))]
	for number, page := range slices.Backward(c.pages) {
		h.Read(page)
		for i := min((number+1)*h.perPage, len(c.versions)) - 1; i >= number*h.perPage; i-- {
			if v := &c.versions[i]; v.id == id && v.start <= t {
				if v.end <= t {
					return nil, nil
				}
				return v, page
			}
		}
	}
	return nil, nil
}

func (h *linearHash) end(id geo.ID, t geo.Time) {
	if v, page := h.newest(id, t); v != nil {
		v.end = t
		h.Write(page)
	}
}

func (h *linearHash) Put(id geo.ID, t geo.Time, pos fixed.Pos) {
	h.end(id, t)
	h.add(version{lifetime{t, forever}, id, pos})
	for h.versions++; float64(h.versions) > h.load*float64(len(h.chains)); {
		from := buddy(len(h.chains))
		old := h.chains[from]
		old.pages.Read(h.Buffer)
		old.pages.Resize(h.Buffer, 0, h.perPage)
		h.chains[from] = chain{}
		h.chains = append(h.chains, chain{})
		for _, v := range old.versions {
			h.add(v)
		}
	}
	h.Done()
}

func (h *linearHash) add(v version) {
	c := &h.chains[bucketOf(v.id, len(h.chains))]
	c.versions = append(c.versions, v)
	c.pages.Resize(h.Buffer, len(c.versions), h.perPage)
	h.Write(c.pages[len(c.pages)-1])
}

func (h *linearHash) Remove(id geo.ID, t geo.Time) {
	h.end(id, t)
	h.Done()
}

func (h *linearHash) Find(id geo.ID, t geo.Time) (fixed.Pos, bool) {
	defer h.Done()
	if v, _ := h.newest(id, t); v != nil {
		return v.pos, true
	}
	return 0, false
}
