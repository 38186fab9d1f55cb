package fence

import (
	"reflect"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

var regions = []geo.Region{
	geo.Box{Min: geo.Point{X: 179, Y: -1}, Max: geo.Point{X: -179, Y: 1.123456789}},
	geo.Circle{Center: geo.Point{X: 1, Y: 2}, Radius: 3},
	geo.Polygon{
		{Outline: geo.Ring{{}, {X: 9}, {Y: 9}}, Holes: []geo.Ring{{{X: 1, Y: 1}, {X: 2, Y: 1}, {X: 1, Y: 2}}}},
		{Outline: geo.Ring{{X: 20}, {X: 29}, {X: 20, Y: 9}}},
	},
}

func stored(t testing.TB) (payload []byte) {
	for _, region := range regions {
		f, err := New(fixed.Earth, "dépôt", region, []string{"b", "a", "b"}, "")
		if err != nil {
			t.Fatal(err)
		}
		payload = Encode(payload, []*Fence{f})
	}
	return payload
}

func TestAFenceComesBackAsGiven(t *testing.T) {
	fences, err := Decode(fixed.Earth, stored(t))
	if err != nil || len(fences) != len(regions) {
		t.Fatalf("got %d fences, %v", len(fences), err)
	}
	for i, f := range fences {
		if f.Name != "dépôt" || !reflect.DeepEqual(f.Tags, []string{"a", "b"}) || !reflect.DeepEqual(f.Region(), regions[i]) {
			t.Errorf("got %q %q %v, want %v", f.Name, f.Tags, f.Region(), regions[i])
		}
	}
}

func FuzzDecodeInventsNothing(f *testing.F) {
	payload := stored(f)
	for cut := range len(payload) + 1 {
		f.Add(payload[:cut])
	}
	f.Fuzz(func(t *testing.T, payload []byte) {
		fences, err := Decode(fixed.Earth, payload)
		again := Encode(nil, fences)
		if err == nil && len(again) > len(payload) {
			t.Errorf("%q came back as %q", payload, again)
		}
	})
}
