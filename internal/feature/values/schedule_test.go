package values

import (
	"runtime"
	"slices"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/condition"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/oracle/await"
)

// stillHost has one report, of any object, and no history.
type stillHost struct {
	newest   fixed.Row
	onNewest func()
}

func (*stillHost) Has(geo.ID) bool                                               { return true }
func (*stillHost) Objects(int) int                                               { return 0 }
func (*stillHost) Reports([]geo.ID, geo.Time, geo.Time, func([]fixed.Row)) error { return nil }
func (*stillHost) Retention() geo.Time                                           { return 0 }
func (*stillHost) Changed()                                                      {}

func (h *stillHost) Newest(geo.ID, geo.Time) (fixed.Row, error) {
	row := h.newest
	if do := h.onNewest; do != nil {
		h.onNewest = nil
		do()
	}
	return row, nil
}

func newStore(t testing.TB) (*Store, *stillHost) {
	host := new(stillHost)
	s := New(Config{Host: host, Shards: 1, Workers: 1, History: true})
	t.Cleanup(s.Close)
	return s, host
}

func batchOf(id geo.ID, at geo.Time, given ...geo.Value) *Batch {
	b := &Batch{Rows: []fixed.Row{{ID: id, Time: at}}, Cells: []int32{0}, Previous: NoReport}
	for i, v := range given {
		b.Columns = append(b.Columns, geo.Column{Name: v.Name})
		b.Columns[i].Append(v)
	}
	b.Names = Intern(nil, b.Columns)
	return b
}

func set(s *Store, id geo.ID, at geo.Time, given ...geo.Value) {
	var w Writer
	b := batchOf(id, at, given...)
	w.Begin(s, b)
	w.End(b)
}

func compiled(t testing.TB, text string) *Predicate {
	tree, err := condition.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return Compile(tree)
}

// interrupt has a test of LIKE call do, the first time that it is tried.
func interrupt(t *term, do func()) {
	matches := t.matches
	t.matches = func(text string) bool {
		if once := do; once != nil {
			do = nil
			once()
		}
		return matches(text)
	}
}

func TestAReaderOfANewReportWaitsForItsValues(t *testing.T) {
	await.Watchdog(t, "the reader goes on after the write")
	s, _ := newStore(t)
	set(s, 1, 0, geo.Number("a", 0))
	var w Writer
	b := batchOf(1, 1, geo.Number("a", 1))
	w.Begin(s, b) // The engine now moves the object.
	p, started, holds := compiled(t, "a = 1"), make(chan struct{}), make(chan bool)
	go func() {
		close(started)
		holds <- s.Holds(p, 1, 0)
	}()
	<-started
	for range 100 {
		runtime.Gosched()
	}
	if w.End(b); !<-holds {
		t.Error("the reader has the values from before the report")
	}
}

func TestAReaderThatAWriteInterruptsStartsAgain(t *testing.T) {
	for _, grows := range []bool{false, true} {
		s, _ := newStore(t)
		set(s, 1, 0, geo.Text("a", "old"), geo.Text("b", "old"))
		p := compiled(t, "a LIKE 'old' AND b LIKE 'other'")
		interrupt(&p.root.terms[0], func() {
			if grows { // The record that is being read stays as it is, in the old table.
				set(s, 2, 0, geo.Null("c"))
			}
			set(s, 1, 1, geo.Null("a"), geo.Null("b"))
			set(s, 2, 1, geo.Text("a", "other")) // This takes the place of "old".
		})
		if s.Holds(p, 1, 0) {
			t.Errorf("a text was read from a reused place; the table grew: %v", grows)
		}
	}
}

func TestAnObjectCannotSlipBetweenTheTermsOfAScan(t *testing.T) {
	s, _ := newStore(t)
	set(s, 1, 0, geo.Number("a", 0), geo.Text("b", "x"))
	q := Query{Store: s, Predicate: compiled(t, "a = 1 OR b LIKE 'x'")}
	interrupt(&q.Predicate.root.terms[1], func() { set(s, 1, 1, geo.Number("a", 1), geo.Null("b")) })
	if ids, ok := q.List(nil, 10, func() bool { return false }); !ok || !slices.Equal(ids, []geo.ID{1}) {
		t.Errorf("the scan lists %v, %v; object 1 matched throughout", ids, ok)
	}
}

func TestAnOldReportIsNotTestedWithNewValues(t *testing.T) {
	s, host := newStore(t)
	move := func(at geo.Time, side float64) {
		host.newest = fixed.Row{ID: 1, Time: at, Pos: fixed.Pos(side)}
		set(s, 1, at, geo.Number("side", side))
	}
	move(0, 0)
	q := Query{Store: s, Predicate: compiled(t, "side = 1")}
	q.NoteStart()
	row := host.newest
	move(1, 1)
	// While the report is read again, the values change and change back.
	host.onNewest = func() {
		move(2, 0)
		move(3, 1)
	}
	if holds, err := q.Settle(&row, 100); err != nil || !holds || row.Pos != 1 || row.Time != 3 {
		t.Errorf("the report is %v, and the condition %v, %v", row, holds, err)
	}
}

func TestASignatureThatAWriteOvertakesIsNotUsed(t *testing.T) {
	s, _ := newStore(t)
	for id := range geo.ID(1000) {
		set(s, id, 0, geo.Number("a", 0))
	}
	sh := &s.all()[0]
	scan := scanner{shard: sh, table: sh.table.Load()}
	seq := sh.seq.Load()
	set(s, 1, 1, geo.Number("a", 1))
	if c := &scan.table.columns[0]; scan.signatureOf(c, seq) != nil || c.signature.Load() != nil || scan.signatureOf(c, sh.seq.Load()) == nil {
		t.Error("a signature must count only if the seq is unchanged")
	}
}
