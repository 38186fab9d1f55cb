package text

import (
	"cmp"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"unicode"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/shape"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

func add(x *Index, notes []Note) {
	x.Stage(notes)
	x.Commit()
}

func find(x *Index, q *Query) (notes []Note, err error) {
	err = x.Find(q, nil, func(n *Note) bool { notes = append(notes, *n); return true })
	return notes, err
}

func TestNotesComeInOrderHoweverFarApartTheirTimes(t *testing.T) {
	var x Index
	want := []Note{{Time: geo.MinTime, Text: "a"}}
	for i := range 5000 {
		want = append(want, Note{ID: geo.ID(i % 2), Time: geo.MaxTime - 2500 + geo.Time(i/2), Text: "a"})
	}
	add(&x, want)
	if got, err := find(&x, everywhere(t, "a", true)); err != nil || !slices.Equal(got, want) {
		t.Errorf("got %d notes out of order, %v", len(got), err)
	}
}

func everywhere(t *testing.T, search string, all bool) *Query {
	t.Helper()
	words, err := Parse(search)
	if err != nil {
		t.Fatal(err)
	}
	return &Query{Words: words, All: all, From: geo.MinTime, To: geo.MaxTime}
}

func TestWordsMatchInAnyScriptAndCase(t *testing.T) {
	for _, c := range []struct {
		note, search string
		want         bool
	}{
		{"Harsh-braking, again!", "BRAKING harsh", true},
		{"harsh braking", "brak", false},
		{"route 66", "66", true},
		{"РЕЗКОЕ торможение", "резкое", true},
		{"ΟΔΟΣ κλειστή", "οδος", true},
		{"Hauptstraße gesperrt", "HAUPTSTRASSE", true},
		{"İSTANBUL IŞIK", "istanbul ışık", true},
		{"i\u0307stanbul", "İstanbul", true},
		{"Stau\u00adende", "stauende", true},
		{"ＡＢＳ故障", "abs 故障", true},
		{"ﬂat tyre", "flat", true},
		{"café", "cafe", false},
		{"تصادف شدید", "تصادف", true},
		{"तेज़ ब्रेक लगाया", "ब्रेक", true},
		{"तेज़ ब्रेक लगाया", "क", false},
		{"東京駅で急ブレーキをかけた", "ブレーキ", true},
		{"東京駅で急ブレーキをかけた", "駅", true},
		{"東京駅で急ブレーキをかけた", "京都", false},
		{"東京、京都", "東京都", false},
		{"车辆在高速公路上急刹车", "高速公路 刹车", true},
		{"รถเบรกกะทันหัน", "เบรก", true},
		{"서울역에서 급정거", "서울역", true},
		{"engine🔥🔥 ⚠\ufe0f", "🔥 ⚠ engine", true},
	} {
		var x Index
		add(&x, []Note{{Text: c.note}})
		if got, err := find(&x, everywhere(t, c.search, true)); err != nil || (len(got) == 1) != c.want {
			t.Errorf("%q in %q: got %v, %v; want %v", c.search, c.note, got, err, c.want)
		}
	}
}

func TestEveryCaseOfALetterFoldsAlike(t *testing.T) {
	for r := range rune(unicode.MaxRune) {
		other := unicode.SimpleFold(r)
		if a, b := appendFolded(nil, r), appendFolded(nil, other); string(a) != string(b) {
			t.Errorf("%U folds to %q and %U to %q", r, a, other, b)
		}
	}
}

func TestBadTextIsRefused(t *testing.T) {
	for _, text := range []string{"", " \n", "\xff", strings.Repeat("a", MaxLength+1)} {
		if Check(text) == nil {
			t.Errorf("the note %.10q was accepted", text)
		}
	}
	var many strings.Builder
	for i := range MaxWords + 1 {
		many.WriteString(strings.Repeat("a", i+1) + " ")
	}
	for _, search := range []string{"?!", "\xff", many.String(), strings.Repeat("a", MaxLength+1)} {
		if _, err := Parse(search); err == nil {
			t.Errorf("the search %.10q was accepted", search)
		}
	}
}

var vocabulary = strings.Fields("harsh braking door open idle fuel low late 急停 停車 急停車 車急停 rare")

func someWords(rng *rand.Rand, n int) string {
	words := make([]string, n)
	for i := range words {
		words[i] = vocabulary[rng.IntN(1+rng.IntN(len(vocabulary)))]
	}
	return strings.Join(words, " ")
}

// scan is the brute-force search, which knows the vocabulary's two scripts.
func scan(notes []Note, q *Query, search string, r Ranking) (matches []Match) {
	wanted := slices.Compact(slices.Sorted(strings.FieldsSeq(search)))
	seen := map[Note]bool{}
	for _, n := range notes {
		n.Arrival = 0
		if seen[n] || n.Time < q.From || n.Time > q.To || !q.Filter.Holds(n.Pos) || !q.Filter.Keeps(n.ID) ||
			q.Filter.IDs != nil && !slices.Contains(q.Filter.IDs, n.ID) {
			continue
		}
		seen[n] = true
		matched, length, score := 0, 0, 1.0
		for _, w := range wanted {
			if strings.Contains(n.Text, w) {
				matched++
			}
		}
		for w := range strings.FieldsSeq(n.Text) {
			if length++; w[0] > unicode.MaxASCII {
				length += len([]rune(w)) - 1
			}
		}
		if len(wanted) > 0 {
			score = float64(matched) / math.Sqrt(float64(len(wanted)*max(length, matched)))
		}
		if r.HalfAge > 0 {
			score *= 1 / (1 + math.Abs(float64(n.Time-r.Time))/r.HalfAge)
		}
		if r.HalfDistance > 0 {
			score *= 1 / (1 + r.From.To(n.Pos)/r.HalfDistance)
		}
		if matched == len(wanted) || matched > 0 && !q.All {
			matches = append(matches, Match{n, score})
		}
	}
	slices.SortFunc(matches, func(a, b Match) int { return compare(nil, &a.Note, &b.Note) })
	return matches
}

func TestSearchEqualsAScan(t *testing.T) {
	for seed := range uint64(6) {
		rng := seeded.Rand(seed, 1)
		point := func() geo.Point { // on both sides of the antimeridian
			return geo.Point{X: math.Mod(359+2*rng.Float64(), 360) - 180, Y: 60 + float64(rng.IntN(200))/100}
		}
		var (
			x     Index
			model []Note
		)
		for round := range geo.Time(120) {
			batch := make([]Note, 1+rng.IntN(1<<rng.IntN(9)))
			for i := range batch {
				pos, _ := fixed.Earth.Pos(point())
				batch[i] = Note{geo.ID(rng.IntN(20)), geo.Time(rng.IntN(1000)), pos, round, someWords(rng, 1+rng.IntN(4))}
				if len(model) > 0 && rng.IntN(10) == 0 {
					batch[i] = model[rng.IntN(len(model))]
					batch[i].Arrival = round
				}
			}
			add(&x, batch)
			model = append(model, batch...)
			switch id, from := geo.ID(rng.IntN(20)), geo.Time(rng.IntN(1000)); rng.IntN(8) {
			case 0:
				x.Forget(id, from, from+300)
				model = slices.DeleteFunc(model, func(n Note) bool { return n.ID == id && n.Time >= from && n.Time <= from+300 })
			case 1:
				x.Retain(round - 50)
				model = slices.DeleteFunc(model, func(n Note) bool { return n.Arrival < round-50 })
			}
			if stored := len(slices.Collect(x.All())); stored != len(model) {
				t.Fatalf("seed %d: %d notes stored, want %d", seed, stored, len(model))
			}

			search := someWords(rng, rng.IntN(4))
			q := everywhere(t, search, rng.IntN(2) == 0)
			if rng.IntN(2) == 0 {
				q.From = geo.Time(rng.IntN(1000))
				q.To = q.From + geo.Time(rng.IntN(500))
			}
			switch rng.IntN(5) {
			case 0, 1:
				q.Filter.Area, _ = shape.Prepare(fixed.Earth, geo.Circle{Center: point(), Radius: 80_000 * rng.Float64()})
			case 2:
				q.Filter = query.Filter{IDs: []geo.ID{2, 3, 5}, Keep: func(id geo.ID) bool { return id != 3 }}
			}
			ranking := Ranking{fixed.Earth.Ruler(point()), float64(rng.IntN(2) * 5000), geo.Time(rng.IntN(1000)), float64(rng.IntN(2) * 100)}
			checkSearch(t, &x, q, ranking, 1+rng.IntN(20), scan(model, q, search, ranking))
		}
	}
}

func checkSearch(t *testing.T, x *Index, q *Query, ranking Ranking, k int, want []Match) {
	t.Helper()
	same := func(n Note, m Match) bool { return n == m.Note }
	if found, err := find(x, q); err != nil || !slices.EqualFunc(found, want, same) {
		t.Fatalf("%+v: found %d notes, %v; want %d", q, len(found), err, len(want))
	}
	slices.SortStableFunc(want, func(a, b Match) int { return cmp.Compare(b.Score, a.Score) })
	want = want[:min(k, len(want))]
	best, err := x.Best(q, ranking, k, nil)
	if err != nil || !slices.EqualFunc(best, want, func(a, b Match) bool { return same(a.Note, b) && a.Score == b.Score }) {
		t.Fatalf("%+v: best are %v, %v; want %v", q, best, err, want)
	}
}

func TestSubindexesStayFewAndMemoryFollowsRetention(t *testing.T) {
	var x Index
	var steady int64
	for i := range geo.Time(20_000) {
		add(&x, []Note{{ID: geo.ID(i), Arrival: i, Text: "door open"}})
		if i%100 == 0 {
			x.Retain(i - 2000)
		}
		if i == 2000 {
			steady = x.Bytes()
		}
		if n := len(x.load()); n > 40 || i > 2000 && x.Bytes() > 3*steady {
			t.Fatalf("after %d notes: %d subindexes of %d bytes, from %d", i, n, x.Bytes(), steady)
		}
	}
	if x.Retain(geo.MaxTime); x.Bytes() != 0 {
		t.Errorf("%d bytes are left", x.Bytes())
	}
}

func TestASearchStopsWhenAsked(t *testing.T) {
	var x Index
	add(&x, []Note{{Text: "a"}})
	done := make(chan struct{})
	close(done)
	if _, err := find(&x, &Query{Filter: query.Filter{Done: done}}); !errors.Is(err, query.ErrStopped) {
		t.Errorf("got %v", err)
	}
}

func FuzzDecodeAcceptsOnlyWhatAppendWrites(f *testing.F) {
	stored := (&Note{7, -5, fixed.At(1, 2), 9, "急ブレーキ twice"}).Append(nil)
	for cut := range len(stored) + 1 {
		f.Add(stored[:cut])
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		notes, err := Decode(fixed.Earth, data)
		if err != nil {
			return
		}
		var again []byte
		for _, n := range notes {
			again = n.Append(again)
		}
		if string(again) != string(data) {
			t.Errorf("%q came back as %q", data, again)
		}
		add(new(Index), notes)
	})
}
