package record

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

// randomRows returns rows whose fields need a random number of bytes.
func randomRows(rng *rand.Rand, n int) []fixed.Row {
	id, idBits, timeBits, hasVel := rng.Uint64(), rng.IntN(65), rng.IntN(54), rng.IntN(3)
	rows := make([]fixed.Row, n)
	for i := range rows {
		rows[i] = fixed.Row{
			ID:   geo.ID(id + rng.Uint64()>>(64-idBits)),
			Time: geo.MinTime + geo.Time(rng.Uint64()>>(64-timeBits)),
			Pos:  fixed.At(rng.Uint32N(fixed.EarthWidth), rng.Uint32N(fixed.EarthWidth/2+1)),
		}
		rows[i].Vel, _ = fixed.PackVel(geo.Velocity{
			Speed: rng.Float64() * 300, HasSpeed: hasVel > 0, Heading: rng.Float64() * 360, HasHeading: hasVel > 1,
		})
		if rng.IntN(10) == 0 {
			rows[i] = fixed.Tombstone(rows[i].ID, geo.MaxTime)
		}
	}
	return rows
}

func TestRowsComeBackAsTheyWent(t *testing.T) {
	rng := seeded.Rand(1, 2)
	for range 3000 {
		rows, arrival := randomRows(rng, rng.IntN(12)), geo.Time(rng.Uint64())
		payload := AppendRows([]byte("kept"), rows, arrival)[len("kept"):]
		got, at, err := DecodeRows(nil, payload, fixed.Earth)
		if err != nil || at != arrival || !slices.Equal(got, rows) {
			t.Fatalf("%v at %d became %v at %d, %v", rows, arrival, got, at, err)
		}
		if _, _, err := DecodeRows(nil, payload[:rng.IntN(len(payload))], fixed.Earth); err == nil {
			t.Fatal("a short payload was accepted")
		}
	}
}

func TestRowGroupsComeBackAsTheyWent(t *testing.T) {
	rng := seeded.Rand(1, 5)
	for range 1000 {
		groups, n := make([]Group, 1+rng.IntN(5)), 0
		for i := range groups {
			groups[i] = Group{Rows: 1 + rng.IntN(4), Arrival: geo.Time(rng.Uint64() >> rng.IntN(64))}
			n += groups[i].Rows
		}
		rows := randomRows(rng, n)
		payload := AppendRowGroups(nil, rows, groups)
		gotRows, gotGroups, err := DecodeRowGroups(nil, nil, payload, fixed.Earth)
		if err != nil || !slices.Equal(gotRows, rows) || !slices.Equal(gotGroups, groups) {
			t.Fatalf("%v in %v became %v in %v, %v", rows, groups, gotRows, gotGroups, err)
		}
		for _, bad := range [][]byte{payload[:rng.IntN(len(payload))], AppendRowGroups(nil, rows[1:], groups)} {
			if _, _, err := DecodeRowGroups(nil, nil, bad, fixed.Earth); err == nil {
				t.Fatalf("%x was accepted", bad)
			}
		}
	}
}

func TestImpossibleRowsAreRefused(t *testing.T) {
	for _, row := range []fixed.Row{
		{Pos: fixed.At(fixed.EarthWidth, 0)}, {Time: geo.MaxTime + 1}, {Vel: fixed.VelOf(65535, 0)}, {Vel: fixed.VelOf(0, 3601)},
	} {
		if _, _, err := DecodeRows(nil, AppendRows(nil, []fixed.Row{row}, 0), fixed.Earth); err == nil {
			t.Errorf("%v was accepted", row)
		}
	}
}

func encodeStates(all []fixed.Object) []byte { return AppendObjects(nil, all) }

func decodeStates(payload []byte) ([]fixed.Object, error) {
	return DecodeObjects(nil, payload, fixed.Earth)
}

func randomStates(rng *rand.Rand, n int) (all []fixed.Object) {
	for rows := range slices.Chunk(randomRows(rng, 2*n), 2) {
		s := fixed.Unheard(rows[0].ID)
		for _, row := range rows[:rng.IntN(3)] {
			s = s.After(row)
		}
		all = append(all, fixed.Object{State: s, Arrival: geo.Time(rng.Uint64())})
	}
	return all
}

func TestStatesComeBackAsTheyWent(t *testing.T) {
	want := randomStates(seeded.Rand(3, 4), 1000)
	if got, err := decodeStates(encodeStates(want)); err != nil || !slices.Equal(got, want) {
		t.Fatal("the states changed", err)
	}
}

func FuzzDecodeRows(f *testing.F) {
	rng := seeded.Rand(5, 6)
	for n := range 4 {
		f.Add(AppendRows(nil, randomRows(rng, n), 1e12))
	}
	f.Add([]byte{0, 0, 0, 0, 0, 0, 0xff, 0xff, 0xff, 0xff, 0xff, 0x7f})
	f.Fuzz(func(t *testing.T, payload []byte) {
		rows, arrival, err := DecodeRows(nil, payload, fixed.Earth)
		if err != nil {
			return
		}
		if again, _, err := DecodeRows(nil, AppendRows(nil, rows, arrival), fixed.Earth); err != nil || !slices.Equal(again, rows) {
			t.Fatalf("%v became %v, %v", rows, again, err)
		}
	})
}

func FuzzDecodeStates(f *testing.F) {
	payload := encodeStates(randomStates(seeded.Rand(7, 8), 3))
	f.Add(payload)
	f.Add(payload[:len(payload)-1])
	f.Fuzz(func(t *testing.T, payload []byte) {
		states, _ := decodeStates(payload)
		states, _ = DecodeStates(states, payload, fixed.Earth)
		if again, err := decodeStates(encodeStates(states)); err != nil || !slices.Equal(again, states) {
			t.Fatalf("%v became %v, %v", states, again, err)
		}
	})
}

func FuzzTexts(f *testing.F) {
	f.Add(AppendStrings(nil, []string{"bus", "", "渡轮"}))
	f.Add([]byte{0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x01})
	f.Fuzz(func(t *testing.T, payload []byte) {
		texts := NewReader(payload).Texts()
		r := NewReader(AppendStrings(nil, texts))
		if again := r.Texts(); r.Close() != nil || !slices.Equal(again, texts) {
			t.Fatalf("%q became %q", texts, again)
		}
	})
}
