package segment

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
	"github.com/mmgrid/mmgrid/internal/workload"
)

func fileIn(buffer *bytes.Buffer) File {
	return func(write func(io.Writer) error) ([]byte, error) {
		err := write(buffer)
		return slices.Clip(buffer.Bytes()), err
	}
}

func TestAStreamedImageIsTheOneBuiltInMemory(t *testing.T) {
	for _, tracks := range [][]fixed.Row{walks(1, 1), {fixed.Tombstone(3, 4)}, walks(7, 20_000), walks(60_000, 80_000)} {
		in := inputOf(tracks, track.Part{})
		var scratch, image bytes.Buffer
		b := NewBuilder(3)
		if err := b.Stream(in, fileIn(&scratch), fileIn(&image)); err != nil || !bytes.Equal(image.Bytes(), buildFrom(t, in, 2)) {
			t.Errorf("%d rows: the images differ; %v", len(tracks), err)
		}
		b.Free()
	}
}

func TestASegmentOfAKeyRangeFindsItsObjectsAndNoOthers(t *testing.T) {
	const objects = 100_000
	all, own := walks(objects, 120_000), track.Part{Number: 1, Bits: 1}
	s, tracks := open(t, buildFrom(t, inputOf(all, own), 2)), rowsIn(all, own)
	if s.Part != own || s.LongestTrack != 2 {
		t.Errorf("its header has %+v", s.Info)
	}
	for _, part := range []track.Part{{}, own, {Bits: 1}, own.Sub(5, 3), {Number: 1, Bits: 4}, own.Sub(77, 14)} {
		if rows, err := s.Rows(nil, part, track.Always); err != nil || !slices.Equal(rows, rowsIn(tracks, part)) {
			t.Errorf("part %v has %d rows, or others; %v", part, len(rows), err)
		}
	}
	var ids []geo.ID
	for one := range track.Each(all) {
		ids = append(ids, one[0].ID)
	}
	if rows, err := s.RowsOf(nil, ids, track.Always); err != nil || !slices.Equal(rows, tracks) {
		t.Errorf("%d of %d rows came back, or others; %v", len(rows), len(tracks), err)
	}
}

func TestMoreRowsThanAnnouncedAreAnError(t *testing.T) {
	in := inputOf(walks(50, 500), track.Part{})
	in.Rows--
	b := NewBuilder(1)
	defer b.Free()
	if _, err := b.Build(in, new(offheap.Buffer[byte])); !errors.Is(err, ErrTooManyRows) {
		t.Errorf("got %v", err)
	}
}

// BenchmarkBuild builds from tracks that are already sorted, in memory that is used again.
// Its longest step is the longest time for which a build cannot yield.
func BenchmarkBuild(b *testing.B) {
	b.Run("dense", func(b *testing.B) { benchmarkBuild(b, 250_000, 10) })
	b.Run("sparse", func(b *testing.B) { benchmarkBuild(b, 1_000_000, 1) })
}

func benchmarkBuild(b *testing.B, objects, rounds int) {
	fleet, rows := workload.Must(workload.Texas().With(objects)), make([]fixed.Row, objects*rounds)
	for i := range rows {
		report := fleet.Report(i)
		if err := fixed.Earth.Pack(&rows[i], &report); err != nil {
			b.Fatal(err)
		}
	}
	tracks := new(track.Sorter).Tracks(rows, track.Part{})
	in, parts := inputOf(tracks, track.Part{}), map[track.Part][]fixed.Row{}
	for bits, start := track.PartBits(len(tracks), rowsPerPart), 0; start < len(tracks); {
		part, end := track.Part{Number: int(track.Key(tracks[start].ID) >> (64 - bits)), Bits: bits}, start
		for end < len(tracks) && part.Has(track.Key(tracks[end].ID)) {
			end++
		}
		parts[part], start = tracks[start:end], end
	}
	in.Tracks = func(_ int, part track.Part) ([]fixed.Row, error) { return parts[part], nil }
	builder := NewBuilder(1)
	defer builder.Free()
	var image offheap.Buffer[byte]
	defer image.Free()
	var (
		last          time.Time
		longest, step time.Duration
	)
	in.Progress = func(float64) error {
		now := time.Now()
		step, last = max(step, now.Sub(last)), now
		return nil
	}
	for longest = time.Hour; b.Loop(); longest = min(longest, step) {
		last, step = time.Now(), 0
		s, err := builder.Build(in, &image)
		if err != nil {
			b.Fatal(err)
		}
		b.ReportMetric(float64(len(s.Image()))/float64(len(rows)), "B/report")
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(rows)), "ns/report")
	b.ReportMetric(float64(longest.Microseconds()), "µs-longest-step")
}
