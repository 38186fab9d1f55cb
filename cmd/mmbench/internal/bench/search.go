package bench

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/check"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/report"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/mmgrid"
	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
	"github.com/mmgrid/mmgrid/internal/workload"
)

const (
	// searches is the number in a repetition. No two repetitions share any.
	searches = 500
	// searchArea, in km², is a district of a city.
	searchArea = 25
)

// A search asks for two words of some note, around its place and for a quarter
// of all time. Every other one wants both words, and the rest either.
type search struct {
	words    []string
	all      bool
	box      geo.Box
	from, to geo.Time
}

// A noteTable is notes in plain columns, already split into words.
type noteTable struct {
	ids   []geo.ID
	pos   []fixed.Pos
	times []geo.Time
	words [][]string
	rows  []uint32
}

// scan returns the sum of the IDs of the notes found. It looks at the words only
// of those that the vector kernel finds in the box and the interval.
func (n *noteTable) scan(s *search) (sum geo.ID) {
	n.rows = simd.Rows(n.rows[:0], n.pos, n.times, index.Rect(s.box), s.from, s.to)
	for _, row := range n.rows {
		first, second := slices.Contains(n.words[row], s.words[0]), slices.Contains(n.words[row], s.words[1])
		if first && second || !s.all && (first || second) {
			sum += n.ids[row]
		}
	}
	return sum
}

func (s *search) in(e *engine.Engine) (sum geo.ID, err error) {
	for note, err := range e.During(s.from, s.to).In(s.box).Notes(engine.Search{Words: strings.Join(s.words, " "), All: s.all}) {
		if err != nil {
			return 0, err
		}
		sum += note.ID
	}
	return sum, nil
}

// writeNotes gives the engine and a noteTable a note for each report of a round.
func writeNotes(e *engine.Engine, fleet *workload.Fleet, batch int) (*noteTable, error) {
	table := &noteTable{}
	var notes []engine.Note
	for reports := range fleet.Batches(0, fleet.Spec().Objects, batch) {
		notes = notes[:0]
		for _, r := range reports {
			words := fleet.Words(len(table.ids))
			notes = append(notes, engine.Note{ID: r.ID, Time: r.Time, Point: r.Point, Text: strings.Join(words, " ")})
			table.ids, table.pos = append(table.ids, r.ID), append(table.pos, index.Pos(r.Point))
			table.times, table.words = append(table.times, r.Time), append(table.words, words)
		}
		if err := e.AddNotes(notes...); err != nil {
			return nil, err
		}
	}
	return table, nil
}

func (t *targets) search() (err error) {
	fleet, err := workload.New(t.Sized(workload.Germany().With(presentObjects)))
	if err != nil {
		return err
	}
	x, err := mmgrid.Open(index.Config{Threads: 1, History: true})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, x.Close()) }()
	table, err := writeNotes(x.Engine, fleet, t.Batch)
	if err != nil {
		return err
	}
	notes, eighth := len(table.ids), fleet.Spec().Interval/8
	all := make([]search, searches*(t.Repetitions+1))
	for i := range all {
		n := int(scatter(i) >> 16 % uint64(notes))
		r := fleet.Report(n)
		all[i] = search{table.words[n][:2], i%2 == 0, workload.Window(r.Point, searchArea), r.Time.Add(-eighth), r.Time.Add(eighth)}
	}
	// Whoever goes second in a repetition compares its answers with the other's.
	var sums [2][]geo.ID
	task := func(side int, name string, ask func(*search) (geo.ID, error)) Task {
		return Task{Name: name, Run: func() (int, error) {
			for range searches {
				sum, err := ask(&all[len(sums[side])])
				if err != nil {
					return 0, err
				}
				sums[side] = append(sums[side], sum)
			}
			return searches, nil
		}, Verify: func() error {
			if len(sums[0]) == len(sums[1]) && !slices.Equal(sums[0], sums[1]) {
				return fmt.Errorf("%w: the engine and the scan find different notes", check.ErrWrong)
			}
			return nil
		}}
	}
	t.rows, err = t.Compare(fmt.Sprintf("keyword search, %s notes", report.Count(float64(notes))),
		task(0, "engine", func(s *search) (geo.ID, error) { return s.in(x.Engine) }),
		task(1, "scan", func(s *search) (geo.ID, error) { return table.scan(s), nil }))
	if err == nil {
		t.faster(t.rows[0].Work, 50, 0)
	}
	return err
}
