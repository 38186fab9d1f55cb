package wire

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

// stored is what an engine keeps of a row.
type stored struct {
	name, tags, text string
	values           string
	ttl              time.Duration
	row              fixed.Row
	refused          bool
}

func store(space *fixed.Space, b *write.Batch) (rows []stored) {
	for i := range b.Reports {
		s := stored{name: b.Name(i)}
		if space.Pack(&s.row, &b.Reports[i]) != nil {
			s.row, s.refused = fixed.Row{}, true
		}
		if len(b.Tags) > 0 {
			s.tags = strings.Join(b.Tags[i], "\x00")
		}
		if len(b.Texts) > 0 {
			s.text = b.Texts[i]
		}
		for at := range b.Values {
			if v := b.Values[at].Value(i); v.Kind != geo.KindAbsent {
				s.values += fmt.Sprintf("%#v", v)
			}
		}
		if len(b.TTLs) > 0 {
			s.ttl = b.TTLs[i]
		}
		rows = append(rows, s)
	}
	return rows
}

func decodeAll(d *Decoder, space *fixed.Space, data []byte) (rows []stored, batches int, err error) {
	for r := bytes.NewReader(data); ; batches++ {
		b, err := d.Decode(r)
		if errors.Is(err, io.EOF) {
			return rows, batches, nil
		}
		if err != nil {
			return rows, batches, err
		}
		rows = append(rows, store(space, b)...)
	}
}

func mustAppend(t testing.TB, space geo.Space, b *write.Batch) []byte {
	t.Helper()
	data, err := Append(nil, space, b)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// randomBatch has the given form. Its numbers lie halfway between stored ones,
// and if it is wide some cannot be stored at all.
func randomBatch(random *rand.Rand, form flags, rows int) *write.Batch {
	b := new(write.Batch)
	if form&valued != 0 {
		b.Values = []geo.Column{{Name: "status"}, {Name: "a name"}}
	}
	for range rows {
		r := geo.Report{
			ID: geo.ID(random.Int64()), Time: geo.Time(random.Int64N(1<<42) - 1<<41),
			Point: geo.Point{X: float64(random.Int64N(72e8+1)-36e8) / 2e7, Y: float64(random.Int64N(36e8+1)-18e8) / 2e7},
		}
		if form&moving != 0 {
			r.Velocity = geo.Velocity{
				Speed: float64(random.IntN(3000)-20) / 100, HasSpeed: random.IntN(4) > 0,
				Heading: float64(random.IntN(9000)-900) / 20, HasHeading: random.IntN(4) > 0,
			}
		}
		if form&wide != 0 && random.IntN(5) == 0 {
			fields := []*float64{&r.Point.X, &r.Point.Y, &r.Velocity.Speed, &r.Velocity.Heading}
			*fields[random.IntN(4)] = []float64{math.NaN(), math.Inf(-1), 429.5, 1e300}[random.IntN(4)]
		}
		if form&named != 0 {
			name := []string{"", "007", "bus 12", "東京", strings.Repeat("x", 300)}[random.IntN(5)]
			if b.Names = append(b.Names, name); name != "" {
				r.ID = 0
			}
		}
		if form&tagged != 0 {
			b.Tags = append(b.Tags, []string{"free", "van"}[:random.IntN(3)])
		}
		if form&noted != 0 {
			b.Texts = append(b.Texts, "flat tyre"[:random.IntN(10)])
		}
		for at := range b.Values {
			b.Values[at].Append([]geo.Value{{}, geo.Null(""), geo.Number("", random.NormFloat64()), geo.Text("", "free"[:random.IntN(5)])}[random.IntN(4)])
		}
		if form&expiring != 0 {
			b.TTLs = append(b.TTLs, time.Duration(random.IntN(3))*time.Hour)
		}
		b.Reports = append(b.Reports, r)
	}
	return b
}

func TestAnEngineStoresTheSameOfDecodedRows(t *testing.T) {
	plane, err := fixed.NewSpace(geo.Plane(geo.Box{Min: geo.Point{X: -20, Y: -20}, Max: geo.Point{X: 20, Y: 20}}))
	if err != nil {
		t.Fatal(err)
	}
	random := seeded.Rand(1, 2)
	var d Decoder // shared, so that one batch's fields would show in the next
	for _, space := range []*fixed.Space{fixed.Earth, plane} {
		for _, form := range random.Perm(int(knownFlags) + 1) {
			b := randomBatch(random, flags(form), 120)
			got, _, err := decodeAll(&d, space, mustAppend(t, space.Geo(), b))
			if err != nil || !slices.Equal(got, store(space, b)) {
				t.Errorf("%v, flags %#x: the rows differ; error %v", space.Geo(), form, err)
			}
		}
	}
}

func TestTheLayoutIsFixed(t *testing.T) {
	report := geo.Report{ID: 7, Time: 1000, Point: geo.Point{X: -1e-7, Y: 2e-7}}
	plain := &write.Batch{Reports: []geo.Report{report}}
	report.Point, report.Velocity = geo.Point{X: 1, Y: 256}, geo.Moving(2, 90)
	full := &write.Batch{Reports: []geo.Report{report}, Names: []string{"a"}, Tags: [][]string{{"b", "c"}}, Texts: []string{"de"}}
	withValues := &write.Batch{Reports: make([]geo.Report, 1), TTLs: []time.Duration{time.Microsecond}, Values: []geo.Column{
		{Name: "a", Kinds: []geo.Kind{geo.KindAbsent}}, {Name: "b", Kinds: []geo.Kind{geo.KindNull}},
		{Name: "c", Numbers: []float64{1}}, {Name: "d", Texts: []string{"e"}},
	}}
	for want, b := range map[string]*write.Batch{
		"4d4d4701 00000000 01000000 18000000 0700000000000000 e803000000000000 ffffffff 02000000":                                         plain,
		"4d4d4701 1f000000 01000000 2a000000 0161 e803000000000000 000000000000f03f 0000000000007040 00000040 0000b442 0201620163 026465": full,
		"4d4d4702 60000000 01000000 30000000 04 0161 0162 0163 0164" + strings.Repeat("00", 24) + "00 01 02000000000000f03f 030165 01":    withValues,
	} {
		if got := hex.EncodeToString(mustAppend(t, geo.Earth, b)); got != strings.ReplaceAll(want, " ", "") {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestAppendKeepsToTheLimits(t *testing.T) {
	long := strings.Repeat("x", MaxSize/2)
	for _, b := range []*write.Batch{
		{Reports: make([]geo.Report, MaxRows+1)},
		{Reports: make([]geo.Report, 3), Texts: []string{long, "", long}},
	} {
		got, batches, err := decodeAll(new(Decoder), fixed.Earth, mustAppend(t, geo.Earth, b))
		if err != nil || batches != 2 || !slices.Equal(got, store(fixed.Earth, b)) {
			t.Errorf("%d rows came back as %d in %d batches; error %v", len(b.Reports), len(got), batches, err)
		}
	}
	if _, err := Append(nil, geo.Earth, &write.Batch{Reports: make([]geo.Report, 1), Texts: []string{long + long}}); err == nil {
		t.Error("a row larger than a batch was written")
	}
}

func TestABadBatchIsRefusedWithItsCause(t *testing.T) {
	plain := mustAppend(t, geo.Earth, &write.Batch{Reports: make([]geo.Report, 2)})
	with := func(offset int, value byte) []byte {
		data := slices.Clone(plain)
		data[offset] = value
		return data
	}
	column := geo.Column{Name: "a", Numbers: []float64{1}}
	crowded := &write.Batch{Reports: make([]geo.Report, 1), Tags: [][]string{make([]string, 257)}}
	for _, c := range []struct {
		want string
		data []byte
	}{
		{"starts with", with(0, 'X')},
		{"version 3", with(3, 3)},
		{"need version 2", with(4, byte(valued))},
		{`"a" twice`, mustAppend(t, geo.Earth, &write.Batch{Reports: make([]geo.Report, 1), Values: slices.Repeat([]geo.Column{column}, 2)})},
		{"1025 attributes", mustAppend(t, geo.Earth, &write.Batch{Reports: make([]geo.Report, 1), Values: slices.Repeat([]geo.Column{column}, 1025)})},
		{"unknown flags 0x1000000", with(7, 1)},
		{"send several", with(11, 1)},
		{"send several", with(15, 1)},
		{"48 bytes are not 3 rows", with(8, 3)},
		{"48 bytes are not 1 rows", with(8, 1)},
		{"not below 2^63", with(HeaderSize+7, 0x80)},
		{"empty name", with(4, byte(named))},
		{"257 tags", mustAppend(t, geo.Earth, crowded)},
	} {
		if _, _, err := decodeAll(new(Decoder), fixed.Earth, c.data); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
	for size := 1; size < len(plain); size++ {
		if _, _, err := decodeAll(new(Decoder), fixed.Earth, plain[:size]); !errors.Is(err, errCutShort) {
			t.Errorf("cut at %d: got %v", size, err)
		}
	}
}

func TestRowsKeepTheirValuesWhenBatchesAreCutAndJoined(t *testing.T) {
	random := seeded.Rand(7, 8)
	var joined write.Batch
	for range 2 { // the second time in memory that is reused
		var want []stored
		for _, form := range []flags{0, valued, named | expiring, valued | noted} {
			b := randomBatch(random, form, 20)
			if form&noted != 0 {
				b.Values[1].Name = "another"
			}
			want = append(want, store(fixed.Earth, b)[5:]...)
			for i := range 15 {
				joined.AppendRow(b.From(5), i)
			}
		}
		slices.SortFunc(joined.Values, func(a, b geo.Column) int { return strings.Compare(b.Name, a.Name) })
		if got := store(fixed.Earth, &joined); !slices.Equal(got, want) {
			t.Errorf("got %v\nwant %v", got, want)
		}
		joined.Reset()
	}
}

func TestDecodingValuesAllocatesByTheBatch(t *testing.T) {
	var d Decoder
	data := mustAppend(t, geo.Earth, randomBatch(seeded.Rand(9, 10), valued, 2000))
	if n := testing.AllocsPerRun(5, func() { _, _ = d.Decode(bytes.NewReader(data)) }); n > 20 {
		t.Errorf("2,000 rows took %v allocations", n)
	}
}

func TestTextIsNotTakenForABatch(t *testing.T) {
	for _, head := range []string{"", "MMG", "MMG,time", "MMG\ttime", "MMG\n", "MMSI"} {
		if Is([]byte(head)) {
			t.Errorf("%q is taken for a batch", head)
		}
	}
}

func FuzzWhatDecodesIsWrittenBack(f *testing.F) {
	for form := range knownFlags + 1 {
		f.Add(mustAppend(f, geo.Earth, randomBatch(seeded.Rand(3, 4), form, 2)))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		b, err := new(Decoder).Decode(bytes.NewReader(data))
		if err != nil {
			return
		}
		got, _, err := decodeAll(new(Decoder), fixed.Earth, mustAppend(t, geo.Earth, b))
		if err != nil || !slices.Equal(got, store(fixed.Earth, b)) {
			t.Errorf("the rows differ; error %v", err)
		}
	})
}

func BenchmarkDecode(b *testing.B) {
	for _, form := range []flags{0, moving, moving | named} {
		b.Run("flags="+strconv.Itoa(int(form)), func(b *testing.B) {
			const rows = 8192
			data := mustAppend(b, geo.Earth, randomBatch(seeded.Rand(5, 6), form, rows))
			var d Decoder
			for b.Loop() {
				if _, err := d.Decode(bytes.NewReader(data)); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N)/rows, "ns/row")
		})
	}
}
