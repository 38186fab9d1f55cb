package history

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/knn"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/oracle/await"
	"github.com/mmgrid/mmgrid/internal/oracle/draw"
	"github.com/mmgrid/mmgrid/internal/pastis/segment"
	"github.com/mmgrid/mmgrid/internal/storage/fault"
)

func newCore(t *testing.T, cfg Config) *Core { return newModel(t, draw.Scenes(1)[0], cfg).core }

// putRounds appends the given rounds of ten objects.
func putRounds(c *Core, first, end int64) {
	for round := first; round < end; round++ {
		for id := range geo.ID(10) {
			put(c, 0, reportOf(id, round))
		}
	}
}

func TestACutHoldsExactlyTheRowsBeforeIt(t *testing.T) {
	c := newCore(t, Config{Shards: 3, FragmentRows: 16, SealRows: 100})
	var cuts []*Cut
	for i := range int64(8) {
		putRounds(c, 37*i, 37*(i+1))
		cuts = append(cuts, c.Cut())
	}
	for i, cut := range cuts {
		sealed, rows := must(cut.Wait()), 0
		for _, s := range sealed.Segments {
			rows += must(segment.Open("image", s.Image)).Len()
		}
		if sealed.Release(); rows != 370*(i+1) {
			t.Errorf("cut %d holds %d rows", i, rows)
		}
	}
}

func TestAWriterCannotOutrunSealing(t *testing.T) {
	const sealRows = 2000
	c := newCore(t, Config{FragmentRows: 100, SealRows: sealRows})
	for round := int64(0); round < 5000; round += 10 {
		if putRounds(c, round, round+10); c.Stats().Unsealed > 2*sealRows {
			t.Fatalf("%d rows are unsealed", c.Stats().Unsealed)
		}
	}
}

func TestDueComesOnceAndBeforeSealing(t *testing.T) {
	calls := 0
	c := newCore(t, Config{FragmentRows: 10, SealRows: 1000, Due: func() { calls++ }})
	for i := range int64(3) {
		putRounds(c, 110*i, 110*(i+1))
		if stats := c.Stats(); calls != int(i+1) || stats.Unsealed != 1100 {
			t.Fatalf("%d calls and %d unsealed rows in turn %d", calls, stats.Unsealed, i)
		}
		succeed(c.Flush())
	}
}

func TestSmallSegmentsAreMerged(t *testing.T) {
	c := newCore(t, Config{})
	for round := range int64(200) {
		putRounds(c, round, round+1)
		succeed(c.Flush())
	}
	succeed(c.Compact())
	if stats := c.Stats(); stats.Segments > 12 || stats.Rows != 2000 || stats.From != 0 || stats.To != 199 {
		t.Errorf("%+v", stats)
	}
}

func TestCompactLeavesNoByteOfAForgottenObject(t *testing.T) {
	const person = 0x1122334455667788
	c := newCore(t, Config{})
	stored := func() bool {
		sealed := must(c.Cut().Wait())
		defer sealed.Release()
		return slices.ContainsFunc(sealed.Segments, func(s SegmentImage) bool {
			return len(s.RangeTombstones) > 0 || bytes.Contains(s.Image, binary.LittleEndian.AppendUint64(nil, person))
		})
	}
	put(c, 0, reportOf(1, 1), fixed.Row{ID: person, Time: 1}, fixed.Tombstone(person, 2))
	before := stored()
	put(c, 0, fixed.Row{ID: person, Time: 3})
	succeed(c.Forget(person, geo.MinTime, geo.MaxTime))
	succeed(c.Compact())
	if after := stored(); !before || after {
		t.Errorf("stored before: %v, after: %v", before, after)
	}
}

func TestManyRangeTombstonesAreAppliedInTheBackground(t *testing.T) {
	await.Watchdog(t, "the rows go without a Compact, and Changed is called")
	changed := make(chan struct{}, 1)
	c := newCore(t, Config{Changed: func() {
		select {
		case changed <- struct{}{}:
		default:
		}
	}})
	for id := range geo.ID(2*mostRangeTombstones + 1) {
		put(c, 0, reportOf(id, 0))
	}
	// The first half is forgotten in a run, and the second in a segment.
	for half := range geo.ID(2) {
		for i := range geo.ID(mostRangeTombstones) {
			succeed(c.Forget(half*mostRangeTombstones+i, 0, 0))
		}
		for c.Stats().Rows != int64(1-half)*mostRangeTombstones+1 {
			<-changed
		}
	}
}

func TestADamagedSegmentIsNamedAndMergedAround(t *testing.T) {
	c := newCore(t, Config{})
	putRounds(c, 0, 1)
	sealed := must(c.Cut().Wait())
	defer sealed.Release()
	image := slices.Clone(sealed.Segments[0].Image)
	image[200]++
	succeed(c.Replace(sealed.Segments[0].Serial, "first.seg", image, nil))
	for round := range int64(3) {
		putRounds(c, 1+round, 2+round)
		succeed(c.Flush())
	}
	_, asked := c.Count(0, 0, &query.Filter{})
	for _, err := range []error{asked, c.Compact()} {
		if !errors.Is(err, fault.ErrDamaged) || !strings.Contains(err.Error(), "first.seg") {
			t.Errorf("got %v", err)
		}
	}
	if rows := allRows(c, 1, 3, &query.Filter{}); len(rows) != 30 {
		t.Errorf("the other segments give %d rows", len(rows))
	}
}

func TestASegmentOfAnotherSpaceIsRefusedAndReleased(t *testing.T) {
	earth, plane := newCore(t, Config{}), newModel(t, draw.Scenes(1)[7], Config{}).core
	putRounds(earth, 0, 1)
	sealed, released := must(earth.Cut().Wait()), false
	defer sealed.Release()
	image := sealed.Segments[0]
	image.File = "earth.seg"
	if err := plane.Restore(image, func() { released = true }); !errors.Is(err, fault.ErrDamaged) || !released {
		t.Errorf("got %v, released: %v", err, released)
	}
}

func TestAStoppedQuerySaysSo(t *testing.T) {
	c, done := newCore(t, Config{}), make(chan struct{})
	putRounds(c, 0, 3)
	close(done)
	f, ruler := &query.Filter{Done: done}, fixed.Earth.Ruler(geo.Point{})
	_, counted := c.Count(0, 9, f)
	_, looked := c.At(nil, 0, 9, f)
	for i, err := range []error{counted, looked, c.Nearest(0, 9, f, &ruler, knn.NewTopK(1, nil)), must(c.Tracks(0, 9, f)).Read(0, nil)} {
		if !errors.Is(err, query.ErrStopped) {
			t.Errorf("query %d: got %v", i, err)
		}
	}
}

func TestAFleetsReportTakesAtMost16Bytes(t *testing.T) {
	const objects = 5000
	c := newCore(t, Config{SealRows: rowsPerObject * objects, FragmentRows: objects})
	put(c, 0, record(objects, rowsPerObject).rows...)
	succeed(c.Flush())
	if stats := c.Stats(); stats.Resident > 16*stats.Rows {
		t.Errorf("%d reports take %d bytes", stats.Rows, stats.Resident)
	}
}
