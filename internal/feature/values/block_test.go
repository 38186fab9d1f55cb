package values

import (
	"math"
	"slices"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
	"github.com/mmgrid/mmgrid/internal/storage/record"
)

var hardNumbers = []float64{
	-math.MaxFloat64, -1 << 53, -1e-300, 0, math.SmallestNonzeroFloat64, 0x1p-64, 0.1, 0.30000000000000004, 1, 1 + 0x1p-52, 99.7, 1 << 53, 0x1p64, math.MaxFloat64,
}

func TestKeysKeepTheOrderOfNumbers(t *testing.T) {
	for i, x := range hardNumbers {
		if k := numberKey(x); k == 0 || k >= firstTextKey || i > 0 && k < numberKey(hardNumbers[i-1]) || numberWord(x).number() != x || !numberWord(x).isNumber() {
			t.Errorf("%v has the key %#x and the word %#x", x, k, numberWord(x))
		}
	}
}

func someSeries(seed uint64) (stored []byte, runs []run) {
	r := seeded.Rand(seed, 1)
	numbers, at := hardNumbers[r.IntN(len(hardNumbers)):], geo.Time(0)
	numbers = numbers[:1+r.IntN(len(numbers))]
	for range 1 + r.IntN(600) {
		if at += geo.Time(r.IntN(5)-1) * 1000; r.IntN(300) == 0 {
			at = []geo.Time{geo.MinTime + 1<<30, geo.MaxTime - 1<<33}[r.IntN(2)]
		}
		p := []period{instant(at, true), instant(at, false), {at, at + 70, 7}, {at, at + longestPeriod, everyReport}}[r.IntN(1+int(seed%4))]
		d := []datum{{word: numberWord(numbers[r.IntN(len(numbers))])}, {}, textDatum(""), textDatum("é")}[r.IntN(1+int(seed/4%4))]
		runs = append(runs, run{p, d})
	}
	return new(codec).appendSeries(nil, "a", runs), runs
}

func TestChunksGiveBackTheirRuns(t *testing.T) {
	for seed := range uint64(200) {
		stored, runs := someSeries(seed)
		if b := new(builder); b.load(stored) != nil || !slices.Equal(b.object[0].runs, runs) {
			t.Fatalf("seed %d: the runs differ", seed)
		}
	}
}

func FuzzRecords(f *testing.F) {
	stored, _ := someSeries(15)
	f.Add(stored[:min(len(stored), 400)])
	s, _ := newStore(f)
	for at := range geo.Time(3) {
		set(s, 1, at, geo.Number("a", float64(at)), geo.Text("b", "x"))
	}
	add := func(_ record.Kind, payload []byte) { f.Add(slices.Clone(payload)) }
	batchOf(1, 5, geo.Number("a", 0.5), geo.Text("b", "x")).Log(nil, 0, 1, add)
	snap := s.BeginSnapshot()
	snap.Cells(func(_ int, do func()) { do() })(add)
	if err := snap.Write(add, nil, true); err != nil {
		f.Fatal(err)
	}
	snap.Release()
	f.Fuzz(func(t *testing.T, payload []byte) {
		s, _ := newStore(t)
		_, _, _ = new(builder).load(payload), s.RestoreCells(payload), s.RestoreBlock(payload)
		var w Writer
		if b := new(Batch); b.Decode(record.Values, payload, fixed.Earth) == nil {
			w.Begin(s, b)
			w.End(b)
		}
		for _, id := range s.AppendIDs(nil, 0) {
			for _, change := range s.Get(nil, id, nil) {
				if change.Value.Kind != geo.KindText && change.Value.Kind != geo.KindNumber {
					t.Fatalf("object %d has %#v", id, change)
				}
			}
		}
	})
}
