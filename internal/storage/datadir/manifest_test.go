package datadir

import (
	"bytes"
	"errors"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/storage/fault"
)

var manifests = []Manifest{
	{Space: geo.Earth, olderFormat: 1},
	{
		Space:   geo.Plane(geo.Box{Min: geo.Point{X: -1.0 / 3, Y: 1e-9}, Max: geo.Point{X: 1e21, Y: math.Pi}}),
		History: true, Checkpoint: 12, WholeFrom: geo.MinTime,
		Segments: []SegmentEntry{
			{Serial: 9, Size: 4096, RangeTombstones: []RangeTombstone{{ID: math.MaxUint64, From: math.MinInt64, To: 5, Tombstones: true}, {ID: 1}}},
			{Serial: 3, Size: 1 << 40},
		},
	},
}

func TestManifestComesBackAsItWent(t *testing.T) {
	for _, want := range manifests {
		if got, err := decodeManifest("m", want.encode()); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%+v became %+v, %v", want, got, err)
		}
	}
}

func TestAnyFlippedBitOrCutInAManifestIsDamage(t *testing.T) {
	for _, m := range manifests {
		data := m.encode()
		for bit := range 8 * len(data) {
			flipped := slices.Clone(data)
			flipped[bit/8] ^= 1 << (bit % 8)
			for _, bad := range [][]byte{flipped, data[:bit/8]} {
				if _, err := decodeManifest("the-file", bad); !errors.Is(err, fault.ErrDamaged) || !strings.Contains(err.Error(), "the-file") {
					t.Fatalf("%q gave %v", bad, err)
				}
			}
		}
	}
}

func TestNewerManifestIsRefusedWhateverFollowsItsFirstLine(t *testing.T) {
	_, err := decodeManifest("m", []byte("mmgrid store, format 3\n\x00\x01"))
	if !errors.Is(err, fault.ErrNewerFormat) || !strings.Contains(err.Error(), "format 3") {
		t.Fatal(err)
	}
}

func FuzzDecodeManifest(f *testing.F) {
	for _, m := range manifests {
		f.Add(m.encode())
	}
	f.Add([]byte("erased 1 2 3 true\nspace plane NaN 0 1 1\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if m, err := decodeManifest("m", data); err == nil && !bytes.Equal(m.encode(), data) {
			t.Fatalf("%q was read as %+v", data, m)
		}
	})
}
