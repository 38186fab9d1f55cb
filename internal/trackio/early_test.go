package trackio

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

// A pacedReader pauses after each of its pieces.
type pacedReader struct {
	pieces []string
	sent   int
	pause  func() error
}

func (r *pacedReader) Read(p []byte) (int, error) {
	for r.sent < len(r.pieces) && r.pieces[r.sent] == "" {
		r.sent++
		if err := r.pause(); err != nil {
			return 0, err
		}
	}
	if r.sent == len(r.pieces) {
		return 0, io.EOF
	}
	n := copy(p, r.pieces[r.sent])
	r.pieces[r.sent] = r.pieces[r.sent][n:]
	return n, nil
}

// readPaced reads a live stream. It also returns how many rows had been delivered at each pause.
func readPaced(t testing.TB, pieces []string, flags string, sink func(*result, *write.Batch) error) (r *result, delivered []int) {
	r, o := new(result), optionsOf(t, flags)
	o.Live = true
	s := newSession(t.Context(), o, func(b *write.Batch) error { return sink(r, b) })
	err := s.read(input{name: "f.csv", Reader: &pacedReader{pieces: slices.Clone(pieces), pause: func() error {
		err := s.paused()
		delivered = append(delivered, len(r.rows))
		return err
	}}})
	r.summaries, r.err = s.finish(err)
	return r, delivered
}

func cutAtRandom(file string, pieces int, random *rand.Rand) (cut []string) {
	for most := 2*len(file)/pieces + 1; file != ""; {
		n := min(1+random.IntN(most), len(file))
		cut, file = append(cut, file[:n]), file[n:]
	}
	return cut
}

// checkPaced wants a file to give the same when it comes in pieces, unless it
// gives errRevised. Every example of this package goes through it.
func checkPaced(t *testing.T, file, flags string, whole *result) {
	t.Helper()
	ways := [][]string{cutAtRandom(file, 8, seeded.Rand(1, uint64(len(file))))}
	if lines := strings.SplitAfter(file, "\n"); len(lines) < 30 {
		ways = append(ways, lines)
	}
	for _, pieces := range ways {
		got, _ := readPaced(t, pieces, flags, (*result).sink)
		switch {
		case errors.Is(got.err, errRevised):
			t.Logf("in pieces: %v", got.err)
		case whole.err != nil && got.err != nil:
		case got.err != nil || !got.equal(whole):
			t.Fatalf("in the pieces %.300q it gives\n%.1000s\nand whole\n%.1000s", pieces, fmt.Sprint(got), fmt.Sprint(whole))
		}
	}
}

// A feed makes the text of a live stream, a row at a time.
type feed struct{ about, flags, header, row string }

var feeds = []feed{
	{about: "CSV", header: "id,time,lon,lat\n", row: "bus-%d,%d,10.5,50\n"},
	{about: "CSV with a title", header: "Buses\r\n\r\nid;time;lon;lat;remark\r\n", row: "%d;%d;10,5;50;\"a\r\nb\"\r\n"},
	{about: "CSV with named columns", flags: "columns=id,time,lon,lat", row: "%d,%d,10,50\n"},
	{about: "CSV that shows its columns", row: "%d,2024-05-01 12:00:00.%d,116.5,39.9\n"},
	{about: "JSON Lines", row: `{"id":"bus-%d","time":%d,"lon":10.5,"lat":50}` + "\n"},
	{about: "JSON Lines with velocity", row: `{"id":%d,"time":%d,"lon":10.5,"lat":50,"speed":1,"heading":2}` + "\n"},
	{about: "JSON without line ends", row: `{"id":%d,"time":%d,"lon":10.5,"lat":50}`},
	{about: "GeoJSON", row: `{"type":"Feature","properties":{"id":%d,"time":%d},"geometry":{"type":"Point","coordinates":[10,50]}}` + "\n"},
}

// pieces returns pieces of so many rows each.
func (f feed) pieces(sizes ...int) (pieces []string) {
	row, header := 0, f.header
	for _, size := range sizes {
		text := []byte(header)
		for range size {
			text = fmt.Appendf(text, f.row, row%7, 1_700_000_000+row)
			row++
		}
		pieces, header = append(pieces, string(text)), ""
	}
	return pieces
}

type flushWriter interface {
	io.WriteCloser
	Flush() error
}

// flushed compresses pieces as one stream that is flushed after each.
func flushed(pieces []string, open func(io.Writer) flushWriter) (packed []string) {
	var out bytes.Buffer
	w := open(&out)
	for _, piece := range pieces {
		_, _ = io.WriteString(w, piece) // a buffer does not fail
		_ = w.Flush()
		packed = append(packed, string(out.Next(out.Len())))
	}
	_ = w.Close()
	return append(packed, out.String())
}

func newGzip(w io.Writer) flushWriter { return gzip.NewWriter(w) }

var livePackings = map[string]func([]string) []string{
	"plain": slices.Clone[[]string],
	"gzip":  func(pieces []string) []string { return flushed(pieces, newGzip) },
	"gzip members": func(pieces []string) (packed []string) {
		for _, piece := range pieces {
			packed = append(packed, strings.Join(flushed([]string{piece}, newGzip), ""))
		}
		return packed
	},
	"zstd": func(pieces []string) []string {
		return flushed(pieces, func(w io.Writer) flushWriter { z, _ := zstd.NewWriter(w); return z })
	},
}

func TestAPauseDeliversEveryRowBeforeIt(t *testing.T) {
	// The bursts take the reading past its head, and then past its survey.
	sizes := []int{1, 1, 1, 4000, 1, 1, 16_000, 1, 1}
	for i, f := range feeds {
		for packing, pack := range livePackings {
			if packing != "plain" && i%4 != 0 {
				continue
			}
			t.Run(f.about+", "+packing, func(t *testing.T) {
				pieces := pack(f.pieces(sizes...))
				got, delivered := readPaced(t, pieces, f.flags, (*result).sink)
				sent := 0
				for i, size := range sizes {
					if sent += size; got.err != nil || delivered[i] != sent {
						t.Fatalf("after %d rows: the pauses delivered %v, and then %v", sent, delivered, got.err)
					}
				}
				if whole := read(t, strings.Join(pieces, ""), f.flags); !got.equal(whole) {
					t.Errorf("got %d rows and %v, and from the whole %d and %v", len(got.rows), got.summaries, len(whole.rows), whole.summaries)
				}
			})
		}
	}
}

func TestAPauseDeliversTheTrackPointsOfGPX(t *testing.T) {
	const point = `<trkpt lat="50" lon="10"><time>2024-05-01T12:00:00Z</time></trkpt>` + "\n"
	pieces := []string{"<gpx><trk><trkseg>\n" + point, strings.Repeat(point, 2000), point, "</trkseg></trk></gpx>"}
	if got, delivered := readPaced(t, pieces, "name=bus", (*result).sink); got.err != nil || !slices.Equal(delivered, []int{1, 2001, 2002, 2002}) {
		t.Errorf("the pauses delivered %v, and then %v", delivered, got.err)
	}
}

func TestPausesAnywhereChangeNothing(t *testing.T) {
	refuse := func(r *result, b *write.Batch) error {
		for i, report := range b.Reports {
			if report.Time%97_000 == 0 {
				b.Reject(i, fmt.Errorf("not at %d", report.Time))
			}
		}
		return r.sink(b)
	}
	for seed, f := range feeds {
		file := strings.ReplaceAll(f.pieces(15_000)[0], "77,", "x7,")
		whole, _ := readPaced(t, []string{file}, f.flags, refuse)
		unpaced := new(result)
		unpaced.summaries, unpaced.err = Read(t.Context(), strings.NewReader(file), "f.csv", optionsOf(t, f.flags), func(b *write.Batch) error { return refuse(unpaced, b) })
		random := seeded.Rand(2, uint64(seed))
		got, _ := readPaced(t, append(cutAtRandom(file[:300], 100, random), cutAtRandom(file[300:], 30, random)...), f.flags, refuse)
		if unpaced.err != nil || unpaced.summaries[0].Rejected == 0 || !got.equal(unpaced) || !whole.equal(unpaced) {
			t.Errorf("%s: got %v, %v, and without pauses %v, %v", f.about, got.summaries, got.err, unpaced.summaries, unpaced.err)
		}
	}
}

func TestRowsWaitWhileTheirReadingIsInDoubt(t *testing.T) {
	for _, e := range []struct {
		about     string
		pieces    []string
		delivered []int
	}{
		{"day or month", []string{"id,time,lon,lat\na,01/02/2024 10:00,1,2\n", "a,13/02/2024 10:00,1,2\n"}, []int{0, 2}},
		{"half a row", []string{"id,time,lon,lat\na,1700000000,1,2", "5\n"}, []int{0, 1}},
		{"an ID that may number the rows", []string{"id,name,time,lon,lat\n1,a,1700000000,1,2\n", "1,a,1700000001,1,2\n"}, []int{0, 2}},
		{"an ID that starts late", []string{"mmsi,name,time,lon,lat\n,a,1700000000,1,2\n", "9,a,1700000001,1,2\n"}, []int{0, 1}},
		{"a field that starts late", []string{
			`{"id":1,"time":1700000000,"lon":1,"lat":2}` + "\n", `{"id":1,"time":1700000001,"lon":1,"lat":2,"speed":3}` + "\n",
		}, []int{1, 2}},
	} {
		got, delivered := readPaced(t, e.pieces, "", (*result).sink)
		if whole := read(t, strings.Join(e.pieces, ""), ""); !slices.Equal(delivered, e.delivered) || !got.equal(whole) {
			t.Errorf("%s: the pauses delivered %v of %v, and the whole gives %v", e.about, delivered, got, whole)
		}
	}
}

func TestRowsThatWereMisreadAtAPauseAreAnError(t *testing.T) {
	// Only an angle shows that a direction is a heading.
	const first, later = "id,time,lon,lat,direction\na,1700000000,1,2,1\n", "a,1700000001,1,2,90\n"
	for _, pieces := range [][]string{{first, later}, {first, later + strings.Repeat(later, 20_000)}} {
		got, _ := readPaced(t, pieces, "", (*result).sink)
		if !errors.Is(got.err, errRevised) || len(got.rows) != 1 || got.summaries[0].Reports != 1 {
			t.Errorf("got %d rows, %v, %v", len(got.rows), got.summaries, got.err)
		}
	}
}

func TestAStrictStreamStopsAtItsFirstBadRow(t *testing.T) {
	pieces := []string{busFile, "bus 7,2024-03-25T08:01:00Z,-8,95\n", "bus 7,2024-03-25T08:02:00Z,-8,41\n"}
	got, _ := readPaced(t, pieces, "strict", (*result).sink)
	if strings.Join(got.rows, "\n") != busRows || !strings.Contains(fmt.Sprint(got.err), "f.csv:4: latitude 95") {
		t.Errorf("got %v", got)
	}
}

func TestAFailureAtAPauseEndsTheInput(t *testing.T) {
	failure, paused := errors.New("full"), make(chan struct{})
	in, out := io.Pipe()
	defer in.Close()
	go func() {
		select {
		case <-paused:
		case <-time.After(time.Minute):
		}
		_, _ = io.WriteString(out, "more")
		out.Close()
	}()
	r := WatchPauses(in, func() error { close(paused); return failure })
	for range 2 {
		if n, err := r.Read(make([]byte, 4)); n != 0 || !errors.Is(err, failure) {
			t.Errorf("got %d bytes and %v", n, err)
		}
	}
}
