package history

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/oracle/await"
	"github.com/mmgrid/mmgrid/internal/oracle/draw"
	"github.com/mmgrid/mmgrid/internal/pastis/segment"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
)

// memoryFiles keeps drafts in memory, and wipes one when it is unmapped.
type memoryFiles struct {
	mu     sync.Mutex
	drafts map[uint64]bool
	// before, if set, is called ahead of each draft and may fail it.
	before func() error
}

func newMemoryFiles() *memoryFiles { return &memoryFiles{drafts: map[uint64]bool{}} }

func (f *memoryFiles) Draft(serial uint64, _ bool, write func(io.Writer) error) (string, []byte, func(), error) {
	var file bytes.Buffer
	err := write(&file)
	if err == nil && f.before != nil {
		err = f.before()
	}
	if err != nil {
		return "", nil, nil, err
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.drafts[serial] = true
	return "draft", slices.Clip(file.Bytes()), func() { clear(file.Bytes()) }, nil
}

func (f *memoryFiles) Discard(serial uint64) {
	f.mu.Lock()
	defer f.mu.Unlock()
	delete(f.drafts, serial)
}

// shrinkMerges makes a core cut by key what has more than so many rows.
func shrinkMerges(c *Core, rows int) {
	c.rewriting.Lock()
	defer c.rewriting.Unlock()
	c.rewriter.inMemory, c.rewriter.perOutput = rows, rows
}

func segmentsOf(c *Core) (all []segment.Info) {
	v := must(c.acquire())
	defer v.release()
	for i := range v.segments {
		all = append(all, v.segments[i].segment().Info)
	}
	return all
}

// sealRounds has each object report once a round, and seals after every so many rows.
func sealRounds(c *Core, objects, rounds, perSeal int, afterEach func()) {
	for first := 0; first < objects*rounds; first += perSeal {
		rows := make([]fixed.Row, min(perSeal, objects*rounds-first))
		for i := range rows {
			rows[i] = reportOf(geo.ID((first+i)%objects), int64((first+i)/objects))
		}
		put(c, 0, rows...)
		succeed(c.Seal())
		afterEach()
	}
}

func wantSequencesInOrder(t *testing.T, segments []segment.Info) {
	t.Helper()
	for i, s := range segments {
		for _, later := range segments[i+1:] {
			if s.Part.Overlaps(later.Part) && s.Sequence[1] >= later.Sequence[1] {
				t.Fatalf("%+v is listed before %+v", s.Origin, later.Origin)
			}
		}
	}
}

func TestAnswersAreTheOraclesWhenMergesCutByKey(t *testing.T) {
	for seed := range *seeds {
		for _, scene := range draw.Scenes(seed) {
			t.Run(fmt.Sprint(scene.Name, "/", seed), func(t *testing.T) {
				m := newModel(t, scene, Config{Workers: pick(scene, 1, 2, 8), Files: pick[Files](scene, nil, newMemoryFiles())})
				s, rows, split := newScript(m, pick(scene, 60, 300), 1.7e12, pick[geo.Time](scene, 1, 500)), pick(scene, 40, 150), false
				for range 6 {
					for range 1 + s.IntN(24) {
						shrinkMerges(s.core, rows)
						s.send(1 + s.IntN(60))
						succeed(s.core.Seal())
						s.disturb()
					}
					s.ask()
					shrinkMerges(s.core, rows)
					succeed(s.core.Compact())
					s.ask()
					wantSequencesInOrder(t, segmentsOf(s.core))
					split = split || slices.ContainsFunc(segmentsOf(s.core), func(s segment.Info) bool { return s.Part.Bits > 0 })
				}
				if !split {
					t.Error("no merge was cut by key")
				}
			})
		}
	}
}

func TestCompactGathersObjectsHoweverLittleMemoryThereIs(t *testing.T) {
	const objects, rounds, perSeal = 20_000, 30, 5000
	files := newMemoryFiles()
	c := newCore(t, Config{Workers: 1, Budget: 1 << 19, Files: files, ReadOnly: true})
	sealRounds(c, objects, rounds, perSeal, func() {})
	succeed(c.Compact())
	segments, tracks := segmentsOf(c), 0
	for _, s := range segments {
		tracks += s.Objects
	}
	if tracks > 2*objects || len(segments) > objects*rounds/perSeal/6 || len(files.drafts) != len(segments) || c.Stats().Rows != objects*rounds {
		t.Errorf("%d tracks of %d objects in %d segments and %d files", tracks, objects, len(segments), len(files.drafts))
	}
}

func TestSteadyMergingGathersObjectsAndRewritesARowAFewTimes(t *testing.T) {
	const objects, rounds, perSeal = 1000, 150, 500
	c := newCore(t, Config{Workers: 1, SealRows: 2 * perSeal, ReadOnly: true})
	shrinkMerges(c, 2000)
	p, rewritten := c.planner(steady), 0
	sealRounds(c, objects, rounds, perSeal, func() {
		succeed(c.rewrite(t.Context(), p, func(segments []source) *job {
			j := p.next(segments)
			if j != nil {
				rewritten += j.rows
			}
			return j
		}))
	})
	sparse := 0
	for _, s := range segmentsOf(c) {
		if s.Rows < denseRows*s.Objects {
			sparse += s.Rows
		}
	}
	if rewritten > 3*objects*rounds || sparse > 30*objects {
		t.Errorf("of %d rows, %d are left sparse, and %d were written again", objects*rounds, sparse, rewritten)
	}
	wantSequencesInOrder(t, segmentsOf(c))
}

func TestObjectsThatNeverRecurAreNotCutByKey(t *testing.T) {
	c := newCore(t, Config{ReadOnly: true})
	shrinkMerges(c, 2000)
	sealRounds(c, 20_000, 1, 500, func() {})
	succeed(c.Compact())
	if segments := segmentsOf(c); len(segments) != 10 || slices.ContainsFunc(segments, func(s segment.Info) bool { return s.Part != track.Part{} }) {
		t.Errorf("%+v", segments)
	}
}

func TestWhatIsForgottenDuringAMergeStaysForgotten(t *testing.T) {
	const objects, rounds = 400, 8
	files, forgotten := newMemoryFiles(), geo.ID(0)
	c := newCore(t, Config{Workers: 1, Files: files, ReadOnly: true})
	shrinkMerges(c, objects)
	sealRounds(c, objects, rounds, objects, func() {})
	files.before = func() error {
		forgotten++
		return c.Forget(forgotten, geo.MinTime, geo.MaxTime)
	}
	p := c.planner(thorough)
	j := must(c.takeJob(p.next))
	succeed(c.merge(t.Context(), j))
	releaseAll(j.inputs())
	c.rewriter.Free()
	if rows := allRows(c, geo.MinTime, geo.MaxTime, &query.Filter{}); forgotten < 8 || len(rows) != (objects-int(forgotten))*rounds {
		t.Errorf("%d rows are left after %d objects were forgotten", len(rows), forgotten)
	}
}

func TestAMergeThatCannotWriteLeavesNothingAndIsTriedAgain(t *testing.T) {
	const objects, rounds = 400, 8
	files, full, room := newMemoryFiles(), errors.New("the disk is full"), 0
	c := newCore(t, Config{Workers: 1, Files: files, ReadOnly: true})
	shrinkMerges(c, 2*objects)
	sealRounds(c, objects, rounds, objects, func() {})
	files.before = func() error {
		if room--; room < 0 {
			return full
		}
		return nil
	}
	p := c.planner(thorough)
	for attempt := range 8 {
		room = attempt
		if err := c.rewrite(t.Context(), p, p.next); !errors.Is(err, full) || len(files.drafts) > 0 || c.Stats().Segments != rounds {
			t.Fatalf("attempt %d gave %v and left %d files", attempt, err, len(files.drafts))
		}
	}
	room = 8
	if succeed(c.rewrite(t.Context(), p, p.next)); len(files.drafts) != 4 {
		t.Errorf("%d files", len(files.drafts))
	}
}

func TestRetentionKeepsEachNewestRowOfSegmentsThatAreCutByKey(t *testing.T) {
	const objects, rounds = 500, 64
	c := newCore(t, Config{Files: newMemoryFiles(), ReadOnly: true})
	shrinkMerges(c, 2*objects)
	sealRounds(c, objects, rounds, objects, func() {})
	succeed(c.Compact())
	before := c.Stats().Segments
	succeed(c.Retain(1, func(id geo.ID) bool { return id%2 == 0 }))
	rows := allRows(c, geo.MinTime, geo.MaxTime, &query.Filter{})
	wrong := slices.ContainsFunc(rows, func(r fixed.Row) bool { return r.ID%2 != 0 || r != reportOf(r.ID, rounds-1) })
	if stats := c.Stats(); wrong || len(rows) != objects/2 || stats.Segments > before/2 || stats.WholeFrom != rounds {
		t.Errorf("%d rows are left in %d of %d segments: %+v", len(rows), stats.Segments, before, stats)
	}
}

func TestTheImageOfASpilledSegmentIsUsedAgain(t *testing.T) {
	m := newModel(t, draw.Scenes(1)[0], Config{Files: newMemoryFiles(), ReadOnly: true})
	var images []*byte
	sealRounds(m.core, 100, 4, 100, func() {
		sealed := m.core.Sealed()
		image := sealed.Segments[len(sealed.Segments)-1].Image
		images = append(images, &image[0])
		sealed.Release()
		m.spill()
		await.Until(t, "the image is spare", func() bool { return m.core.spareImage.bytes.Load() == int64(len(image)) })
	})
	if len(slices.Compact(images)) > 2 || len(allRows(m.core, geo.MinTime, geo.MaxTime, &query.Filter{})) != 400 {
		t.Errorf("the images were at %v", images)
	}
}

func TestAnswersAreTheOraclesWhenSealingsAreCutByKey(t *testing.T) {
	m := newModel(t, draw.Scenes(1)[0], Config{Workers: 64, SealRows: 100})
	s, cuts := newScript(m, 60, 1.7e12, 500), map[uint]bool{}
	for range 30 {
		succeed(m.core.Seal()) // The sealer is idle from here on.
		m.core.sealer.bits = uint(s.IntN(4))
		s.send(100 + s.IntN(100))
		s.forget(pick(s.Scene, s.ids...), s.instant(), s.now)
		succeed(m.core.Seal())
		s.ask()
		segments := segmentsOf(m.core)
		wantSequencesInOrder(t, segments)
		cuts[segments[len(segments)-1].Part.Bits] = true
	}
	if len(cuts) < 3 {
		t.Errorf("sealings were cut by %v bits", cuts)
	}
	s.reopen()
	s.ask()
}

func TestASealerCutsRunsOnlyOnManyCoresAndWhileWritersWait(t *testing.T) {
	for workers, most := range map[int]uint{2: 0, 15: 0, 16: 1, 32: 2, 128: 4, 512: 4} {
		s := newSealer(&Config{Workers: workers})
		for _, step := range []struct {
			arrived int
			want    uint
		}{{10, 0}, {333, most}, {100, most}, {10, 0}} {
			for range 6 {
				s.adapt(1000, step.arrived)
			}
			if s.bits != step.want {
				t.Errorf("%d workers cut by %d bits when %d rows arrive for 1000", workers, s.bits, step.arrived)
			}
		}
	}
}

func TestCompactEndsThoughRowsArriveFasterThanItMerges(t *testing.T) {
	const objects = 400
	files, drafts := newMemoryFiles(), 0
	c := newCore(t, Config{Workers: 1, Files: files, ReadOnly: true})
	shrinkMerges(c, objects)
	sealRounds(c, objects, 4, objects, func() {})
	files.before = func() error {
		if drafts++; drafts > 100 {
			return errors.New("it goes on merging what has arrived since it began")
		}
		for id := range geo.ID(objects) {
			put(c, 0, reportOf(id, int64(10+drafts)))
		}
		return c.Seal()
	}
	if err := c.Compact(); err != nil || drafts == 0 {
		t.Errorf("%d drafts; %v", drafts, err)
	}
}
