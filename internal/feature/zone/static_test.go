package zone

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/shape"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

// wantLocated compares the hits of a track with testing every shape with every row.
func wantLocated(t *testing.T, regions []geo.Region, track []fixed.Row) *StaticIndex {
	t.Helper()
	static, err := NewStaticIndex(fixed.Earth, regions, 2, func() bool { return false })
	if err != nil {
		t.Fatal(err)
	}
	got := make([][]int, len(regions))
	for l, at := static.Locator(), 0; at < len(track); {
		var hits []Hit
		hits, at = l.Locate(track, at)
		for _, h := range hits {
			for first, last, ok := h.Next(); ok; first, last, ok = h.Next() {
				for row := first; row <= last; row++ {
					got[h.Zone] = append(got[h.Zone], row)
				}
			}
		}
	}
	for z, region := range regions {
		s, _ := shape.Prepare(fixed.Earth, region)
		var want []int
		for row, r := range track {
			if !r.IsTombstone() && s.Contains(r.Pos) {
				want = append(want, row)
			}
		}
		if !slices.Equal(got[z], want) {
			t.Fatalf("%v holds the rows %v, want %v", region, got[z], want)
		}
	}
	return static
}

// star returns a ring of whole steps about a position, which may cross itself.
func star(r *rand.Rand, centre fixed.Pos, radius float64, vertices int) (ring geo.Ring) {
	jagged, turns := r.Float64(), float64(1+r.IntN(4)/3)
	for i := range vertices {
		sin, cos := math.Sincos(2 * math.Pi * turns * float64(i) / float64(vertices))
		reach := radius * (1 - jagged*r.Float64())
		ring = append(ring, fixed.Earth.Point(shifted(centre, reach*cos, reach*sin)))
	}
	return ring
}

func shifted(p fixed.Pos, dx, dy float64) fixed.Pos {
	return fixed.At(uint32(float64(p.X())+dx), uint32(float64(p.Y())+dy))
}

var middleOfTheMap = fixed.At(fixed.EarthWidth/2, fixed.EarthWidth/4)

func TestARasterEqualsItsShapeOnAndBesideItsEdges(t *testing.T) {
	r := seeded.Rand(7, 1)
	for range 150 {
		radius := math.Pow(2, 1+27*r.Float64()*r.Float64())
		ring := star(r, middleOfTheMap, radius, 4+r.IntN(1<<r.IntN(11)))
		var track []fixed.Row
		for range 200 {
			i := r.IntN(len(ring))
			a, _ := fixed.Earth.Pos(ring[i])
			b, _ := fixed.Earth.Pos(ring[(i+1)%len(ring)])
			halfway := fixed.At(a.X()/2+b.X()/2, a.Y()/2+b.Y()/2)
			anywhere := shifted(middleOfTheMap, radius*r.NormFloat64()/2, radius*r.NormFloat64()/2)
			for _, p := range []fixed.Pos{a, halfway, anywhere, fixed.At(anywhere.X(), a.Y()), shifted(a, float64(r.IntN(3)-1), float64(r.IntN(3)-1))} {
				track = append(track, fixed.Row{Pos: p})
			}
		}
		if static := wantLocated(t, []geo.Region{geo.Polygon{{Outline: ring}}}, track); static.rasters[0] == nil && len(ring) <= maxRasterVertices {
			t.Fatalf("%v has no raster", ring)
		}
	}
}

func TestATrackThroughCrowdedZonesOfAllSizes(t *testing.T) {
	r := seeded.Rand(7, 2)
	somewhere := func() fixed.Pos { return shifted(middleOfTheMap, 50_000*r.NormFloat64(), 50_000*r.NormFloat64()) }
	var regions []geo.Region
	for i := range 1500 {
		radius := math.Pow(2, 9+12*math.Pow(r.Float64(), 6))
		if i%10 == 0 {
			regions = append(regions, geo.Circle{Center: fixed.Earth.Point(somewhere()), Radius: radius / 100})
		} else {
			regions = append(regions, geo.Polygon{{Outline: star(r, somewhere(), radius, 7)}})
		}
	}
	var track []fixed.Row
	for p := somewhere(); len(track) < 3000; track = append(track, fixed.Row{Pos: p}) {
		switch p = shifted(p, 2000*r.NormFloat64(), 2000*r.NormFloat64()); r.IntN(200) {
		case 0:
			p = somewhere()
		case 1:
			p = shifted(p, 1e7, 0)
		case 2:
			track = append(track, fixed.Tombstone(0, 0))
		}
	}
	if static := wantLocated(t, regions, track); len(static.index.levels) < 3 {
		t.Errorf("the zones filled only %d levels", len(static.index.levels))
	}
}

func TestPreparingAStaticIndexStopsWhenAsked(t *testing.T) {
	if _, err := NewStaticIndex(fixed.Earth, []geo.Region{geo.Box{}}, 1, func() bool { return true }); !errors.Is(err, query.ErrStopped) {
		t.Errorf("got %v", err)
	}
}
