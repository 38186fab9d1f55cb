package bench

import (
	"cmp"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/workload"
)

// A locations table has room for the same rows in each of the three forms that
// the PASTIS paper compares. As there, its memory is taken beforehand and rows
// are inserted one at a time.
type locations struct {
	index.Memory
	source []fixed.Row

	rows  []fixed.Row
	ids   []geo.ID
	times []geo.Time
	pos   []fixed.Pos
	vel   []fixed.Vel

	_    [64]byte
	next atomic.Int64 // the shared stores' record number
	_    [64]byte
}

func (t *locations) put(record int, r *fixed.Row) {
	t.ids[record], t.times[record], t.pos[record], t.vel[record] = r.ID, r.Time, r.Pos, r.Vel
}

// A fragment's thread owns its range of record numbers.
func (t *locations) insertFragment(rows []fixed.Row, first int) {
	for i := range rows {
		t.put(first+i, &rows[i])
	}
}

func (t *locations) insertColumns(rows []fixed.Row, _ int) {
	for i := range rows {
		t.put(int(t.next.Add(1)-1), &rows[i])
	}
}

func (t *locations) insertRows(rows []fixed.Row, _ int) {
	for i := range rows {
		t.rows[t.next.Add(1)-1] = rows[i]
	}
}

func (t *locations) empty() error {
	t.next.Store(0)
	clear(t.rows)
	clear(t.ids)
	return nil
}

// verify checks that one of the forms, the other being empty, has every row.
func (t *locations) verify() error {
	var difference geo.ID
	for i, r := range t.source {
		difference += r.ID - t.ids[i] - t.rows[i].ID
	}
	if difference != 0 {
		return errors.New("the store lost rows")
	}
	return nil
}

func runStorage(s *Session) (err error) {
	spec := s.Sized(workload.Texas())
	stream, err := Generated(spec, 1)
	if err != nil {
		return err
	}
	n, t := cmp.Or(s.Rounds, 4)*spec.Objects, &locations{}
	t.source, t.rows = index.Make[fixed.Row](&t.Memory, n), index.Make[fixed.Row](&t.Memory, n)
	t.ids, t.times = index.Make[geo.ID](&t.Memory, n), index.Make[geo.Time](&t.Memory, n)
	t.pos, t.vel = index.Make[fixed.Pos](&t.Memory, n), index.Make[fixed.Vel](&t.Memory, n)
	if err := t.Check(); err != nil {
		return fmt.Errorf("a table of %d rows: %w", n, err)
	}
	for i := range t.source {
		r := stream.Report(i)
		t.source[i] = index.Row(&r)
	}
	var tasks []Task
	for _, threads := range s.threadSweep() {
		add := func(name string, insert func(rows []fixed.Row, first int)) {
			tasks = append(tasks, Task{
				Name: name, Threads: threads, Value: float64(threads), Prepare: t.empty, Verify: t.verify,
				Run: func() (int, error) {
					runParallel(threads, s.Report.Machine.CPUs, func(thread int) {
						first, end := n*thread/threads, n*(thread+1)/threads
						insert(t.source[first:end], first)
					})
					return n, nil
				},
			})
		}
		add("column fragments", t.insertFragment)
		add("shared row store", t.insertRows)
		add("shared column store", t.insertColumns)
	}
	_, err = s.Compare("insert", tasks...)
	return errors.Join(err, t.Close())
}
