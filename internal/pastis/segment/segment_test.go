package segment

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
	"github.com/mmgrid/mmgrid/internal/pastis/boxtree"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
	"github.com/mmgrid/mmgrid/internal/storage/fault"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
)

// walks returns tracks of objects numbered from 0, with a few tombstones.
func walks(objects, rows int) []fixed.Row {
	random := seeded.Rand(1, 1)
	all := make([]fixed.Row, rows)
	for i := range all {
		id, t := geo.ID(i%objects), geo.Time(i*100)
		all[i] = fixed.Row{ID: id, Time: t, Pos: fixed.At(uint32(id)*5000+random.Uint32N(9000), uint32(i)), Vel: fixed.VelOf(uint16(i%500), 7)}
		if random.IntN(50) == 0 {
			all[i] = fixed.Tombstone(id, t)
		}
	}
	return new(track.Sorter).Tracks(all, track.Part{})
}

func inputOf(tracks []fixed.Row, part track.Part) *Input {
	in := &Input{Origin: Origin{Space: geo.Earth, Part: part}, Rows: len(tracks), Span: track.NoTime, Progress: func(float64) error { return nil }}
	for _, r := range tracks {
		in.Span = in.Span.Union(track.Instant(r.Time))
	}
	in.Tracks = func(_ int, part track.Part) ([]fixed.Row, error) { return rowsIn(tracks, part), nil }
	return in
}

func rowsIn(rows []fixed.Row, part track.Part) []fixed.Row {
	return slices.DeleteFunc(slices.Clone(rows), func(r fixed.Row) bool { return !part.Has(track.Key(r.ID)) })
}

func build(t testing.TB, tracks []fixed.Row, workers int) []byte {
	return buildFrom(t, inputOf(tracks, track.Part{}), workers)
}

// buildFrom builds in memory that has been used before.
func buildFrom(t testing.TB, in *Input, workers int) []byte {
	var image offheap.Buffer[byte]
	defer image.Free()
	used := image.Take(64*in.Rows + 4096)
	copy(used, bytes.Repeat([]byte{byte(workers)}, len(used)))
	b := NewBuilder(workers)
	defer b.Free()
	s, err := b.Build(in, &image)
	if err != nil {
		t.Fatal(err)
	}
	return slices.Clone(s.Image())
}

// queries is one of each kind, with its answer as text.
var queries = []func(*Segment) (string, error){
	func(s *Segment) (string, error) { return digest(s.Rows(nil, track.Part{}, track.Always)) },
	func(s *Segment) (string, error) {
		return digest(s.RowsOf(nil, []geo.ID{3, 5, 1000}, track.Span{From: 900, To: 50_000}))
	},
	func(s *Segment) (string, error) {
		found := make([]fixed.Row, 2)
		return digest(found, s.Newest(found, []geo.ID{1, 8}, track.Span{To: 40_000}))
	},
	func(s *Segment) (string, error) {
		w := boxtree.NewWindow(nil, track.Span{From: 20_000, To: 30_000})
		hits, searched := s.Cells(nil, &w)
		ids, err := s.IDs(nil, &w, hits)
		return fmt.Sprint(ids), cmp.Or(searched, err)
	},
	func(s *Segment) (string, error) {
		w := boxtree.NewWindow(nil, track.Span{From: 20_000, To: 30_000})
		hits, searched := s.Cells(nil, &w)
		rows, _, err := s.Passing(nil, nil, &w, hits)
		return digest(rows, cmp.Or(searched, err))
	},
	func(s *Segment) (string, error) {
		var offered []fixed.Row
		ruler := fixed.Earth.Ruler(fixed.Earth.Point(fixed.At(20_000, 300)))
		p := boxtree.NewProbe(boxtree.NewWindow(nil, track.Always), &ruler)
		p.Offer = func(id geo.ID, t geo.Time, pos fixed.Pos, distance float64) float64 {
			offered = append(offered, fixed.Row{ID: id, Time: t, Pos: pos})
			return distance
		}
		err := s.Near(p)
		return digest(offered, err)
	},
}

func digest(rows []fixed.Row, err error) (string, error) {
	var sum uint64
	for _, r := range rows {
		sum = track.Key(geo.ID(sum) ^ r.ID + geo.ID(r.Time)<<20 + geo.ID(r.Pos) + geo.ID(r.Vel)<<8)
	}
	return fmt.Sprint(len(rows), sum), err
}

func wantDamaged(t *testing.T, what string, err error) {
	t.Helper()
	if !errors.Is(err, fault.ErrDamaged) || !strings.Contains(err.Error(), "7.seg") {
		t.Fatalf("%s: got %v, want damage that names the file", what, err)
	}
}

func open(t *testing.T, image []byte) *Segment {
	t.Helper()
	s, err := Open("7.seg", image)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestTheImageDoesNotDependOnTheWorkers(t *testing.T) {
	tracks := walks(5000, 30_000)
	image := build(t, tracks, 1)
	if !bytes.Equal(image, build(t, tracks, 4)) {
		t.Error("the images differ")
	}
	if rows, err := open(t, image).Rows(nil, track.Part{}, track.Always); err != nil || !slices.Equal(rows, tracks) {
		t.Errorf("%d of %d rows came back, or others; %v", len(rows), len(tracks), err)
	}
}

func TestAChunkKeepsAndFindsRowsWithFieldsOfAnyWidth(t *testing.T) {
	random := seeded.Rand(2, 2)
	// spread returns numbers up to most that differ in a random number of bits.
	spread := func(most uint64) func() uint64 {
		width := most >> random.IntN(64)
		least := []uint64{0, most - width, random.Uint64N(most - width + 1)}[random.IntN(3)]
		return func() uint64 { return least + []uint64{0, width, random.Uint64N(width + 1)}[random.IntN(3)] }
	}
	for range 20_000 {
		time, x, y, speed, heading := spread(1<<53), spread(math.MaxUint32-1), spread(math.MaxUint32-1), spread(math.MaxUint16), spread(3600)
		draw := func() fixed.Row {
			return fixed.Row{ID: 9, Time: geo.MinTime + geo.Time(time()), Pos: fixed.At(uint32(x()), uint32(y())), Vel: fixed.VelOf(uint16(speed()), uint16(heading()))}
		}
		rows := make([]fixed.Row, 1+random.IntN(maxChunkRows))
		for i := range rows {
			rows[i] = draw()
		}
		track.Sort(rows, nil)
		for i, steady := 1, random.IntN(4); i < len(rows); i++ {
			if random.IntN(3) < steady {
				rows[i].Vel = rows[i-1].Vel
			}
		}
		code, data, bounds := timeCodeFor(track.Span{From: rows[0].Time, To: rows[len(rows)-1].Time}), make([]byte, 2*slack), boxtree.Empty
		size := putChunk((*chunkBytes)(data), rows, &code, &bounds)
		copy(data[size:], bytes.Repeat([]byte{0xff}, slack)) // as the next chunk may be
		var ch chunk
		ch.open(data, &code)
		if got := ch.appendRows(nil, track.Always); !slices.Equal(got, rows) || size > min(chunkReach, maxRowBytes*len(rows)) {
			t.Fatalf("%d bytes\n got %v\nwant %v", size, got, rows)
		}
		if i := random.IntN(len(rows)); ch.row(uint(i)) != rows[i] {
			t.Fatalf("row %d of %v is read as %v", i, rows, ch.row(uint(i)))
		}
		box, want := boxtree.Empty, uint(0)
		for range 3 {
			r := draw()
			box.Add(r.Time, r.Pos)
		}
		for i, r := range rows {
			if box.Contains(r.Time) && box.Rect().Contains(r.Pos) {
				want |= 1 << i
			}
		}
		if got := ch.within(&box); got != want {
			t.Fatalf("rows %b of %v are in %v, not %b", want, rows, box, got)
		}
	}
}

func TestAFlippedBitIsAnErrorAndNeverAWrongAnswer(t *testing.T) {
	image := build(t, walks(150, 1200), 1)
	var answers []string
	for _, ask := range queries {
		answer, _ := ask(open(t, image))
		answers = append(answers, answer)
	}
	// Each bit of the header, and one in every few bytes after it.
	for bit := 0; bit < 8*len(image); bit += 1 + 60*min(bit/(8*headerBytes), 1) {
		what := fmt.Sprint("bit ", bit)
		image[bit/8] ^= 1 << (bit % 8)
		s, err := Open("7.seg", image)
		if err == nil {
			for i, ask := range queries {
				if answer, err := ask(s); err != nil {
					wantDamaged(t, what, err)
				} else if answer != answers[i] {
					t.Fatalf("%s changes the answer to query %d", what, i)
				}
			}
			err = s.Verify()
		}
		wantDamaged(t, what, err)
		image[bit/8] ^= 1 << (bit % 8)
	}
}

func TestAnImageOfAnotherLengthIsRefused(t *testing.T) {
	image := build(t, walks(3, 30), 1)
	for length := range len(image) + 9 {
		if length != len(image) {
			_, err := Open("7.seg", append(image, make([]byte, 9)...)[:length:length])
			wantDamaged(t, fmt.Sprint(length, " bytes"), err)
		}
	}
}

func TestANewerFormatIsRefusedByName(t *testing.T) {
	image := build(t, walks(3, 30), 1)
	le.PutUint32(image[8:], format+1)
	le.PutUint32(image[12:], headerChecksum(image))
	if _, err := Open("7.seg", image); !errors.Is(err, fault.ErrNewerFormat) {
		t.Errorf("got %v", err)
	}
}

func TestSalvageLosesOnlyTheChunksOfADamagedBlock(t *testing.T) {
	tracks := walks(2000, 20_000)
	image := build(t, tracks, 1)
	whole := open(t, image)
	for name, c := range map[string]struct{ at, most int }{
		"chunks":    {3 * blockBytes, blockBytes / 4},
		"directory": {whole.directory + 2*whole.chunks, 0},
		"bitmaps":   {whole.checksums - 70, 0},
	} {
		image[c.at]++
		missing := map[fixed.Row]bool{}
		for _, r := range tracks {
			missing[r] = true
		}
		lost := open(t, image).Salvage(func(rows []fixed.Row) {
			for _, r := range rows {
				if !missing[r] {
					t.Fatalf("%s: %v is wrong or comes twice", name, r)
				}
				delete(missing, r)
			}
		})
		if lost != len(missing) || lost > c.most {
			t.Errorf("%s: %d rows are missing and %d said to be", name, len(missing), lost)
		}
		image[c.at]--
	}
}

// FuzzSegment makes the checksums fit, so that the bytes reach the decoder.
func FuzzSegment(f *testing.F) {
	random := seeded.Rand(3, 3)
	for _, tracks := range [][]fixed.Row{walks(1, 1), walks(10, 60), walks(60, 600)} {
		image := build(f, tracks, 1)
		f.Add(image)
		for range 40 {
			changed := slices.Clone(image)
			for range 1 + len(image)/100 {
				changed[headerBytes+random.IntN(len(image)-headerBytes)] = byte(random.Uint32())
			}
			f.Add(changed)
		}
	}
	f.Fuzz(func(t *testing.T, image []byte) {
		if image = slices.Clone(image); len(image) >= headerBytes {
			le.PutUint32(image[12:], headerChecksum(image))
		}
		s, err := Open("7.seg", image)
		if err != nil {
			if !errors.Is(err, fault.ErrNewerFormat) {
				wantDamaged(t, "Open", err)
			}
			return
		}
		for block := range s.blocks() {
			le.PutUint32(image[s.checksums+4*block:], s.checksum(image, block))
		}
		for i, ask := range queries {
			if _, err := ask(s); err != nil {
				wantDamaged(t, fmt.Sprint("query ", i), err)
			}
		}
		s.Salvage(func([]fixed.Row) {})
	})
}
