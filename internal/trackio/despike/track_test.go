package despike

import (
	"slices"
	"strings"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

// fixesOf gives a report each minute, at the place of each letter. Places are far
// apart, and 0 is 0,0.
func fixesOf(places string) (fixes []Fix) {
	for i, place := range []byte(places) {
		f := Fix{Time: geo.Time(i * 60_000), Row: i}
		if place != '0' {
			f.Point = geo.Point{X: 5*float64(place-'a') + float64(i)/1000, Y: 50}
		}
		fixes = append(fixes, f)
	}
	return fixes
}

// kept returns places with a dash for each report refused, when so many are judged at a time.
func kept(places string, fixes []Fix, atATime int) string {
	var track Track
	left := []byte(places)
	for part := range slices.Chunk(fixes, atATime) {
		for _, f := range part {
			track.Add(f)
		}
		track.Judge(Limit{geo.Earth, 40}, func(row int, _ float64) { left[row] = '-' })
	}
	return string(left)
}

func TestOnlyTheReportsThatJumpAreRefusedInAnyOrder(t *testing.T) {
	a, b, zeros := strings.Repeat("a", 30), strings.Repeat("b", 30), strings.Repeat("0", 70)
	dashes := strings.NewReplacer("0", "-", "x", "-", "y", "-")
	for i, places := range []string{
		"a", "aa", "ax", "xaa", "aax", "aaxx" + "a", "xyaaxayaa", "xxxx" + a, a + "xxxxxxxxxxxxxxx" + a, a + "xx",
		"0a", zeros + "aa" + zeros + "a" + zeros, a + b, a + "bbb", a + "xbbb", a + b + a,
	} {
		fixes := fixesOf(places)
		seeded.Rand(1, uint64(i)).Shuffle(len(fixes), func(i, j int) { fixes[i], fixes[j] = fixes[j], fixes[i] })
		if got, want := kept(places, fixes, len(fixes)), dashes.Replace(places); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestALiveObjectThatIsElsewhereIsSoonBelieved(t *testing.T) {
	for places, want := range map[string]string{"aaxaaxxa": "aa-aa--a", "abbbb": "a--bb", "aa00000a": "aa-----a", "0aaaa": "0--aa", "axyxyxa": "a-----a"} {
		if got := kept(places, fixesOf(places), 1); got != want {
			t.Errorf("%s: got %s, want %s", places, got, want)
		}
	}
}

func TestOfTwoReportsThatClashTheDetourIsRefused(t *testing.T) {
	for _, spikeAt := range []geo.Time{10_000, 590_000} {
		fixes := []Fix{{0, geo.Point{Y: 50}, 0}, {spikeAt, geo.Point{Y: 50.1}, 1}, {600_000, geo.Point{Y: 50}, 2}, {-600_000, geo.Point{Y: 50}, 3}, {1_200_000, geo.Point{Y: 50}, 4}}
		if got := kept("axaaa", fixes, len(fixes)); got != "a-aaa" {
			t.Errorf("a spike at %d: got %s", spikeAt, got)
		}
	}
}
