package trackio

import (
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/trackio/stamp"
)

// A foldRow is a row of a batch whose local time is within a day of the clocks going back.
type foldRow struct {
	row int
	stamp.Fold
}

// An unfolder tells the two showings of a repeated hour apart by the order of the rows: in
// a log that is in order, the second begins where the time steps back. It takes batches
// in file order.
type unfolder struct {
	objects map[objectKey]*foldLog
	// The whole file is such a log too, if its objects take turns. That tells of one which
	// reports in only one of the two hours.
	file      foldLog
	previous  *foldLog
	takeTurns bool
}

// A foldLog follows a sequence of times, each as its first showing.
type foldLog struct {
	last      geo.Time
	place     geo.Point
	rows      int64
	step      geo.Time // the last that was not 0: below 0 if the newest is first
	isInside  bool     // the last time is
	hasTurned bool     // since the repeated hour began
	isMixed   bool     // the times are in no order
	// doubtful counts the rows in repeated hours that nothing has told apart.
	doubtful, pending int64
}

// add moves the log on to r, and reports whether that is in the second showing.
func (g *foldLog) add(r *geo.Report, fold stamp.Fold) (isSecond bool) {
	const jitter = 5 * 60_000 // by which a log in order may step back
	shift, step := geo.Time(fold.Shift), r.Time-g.last
	if g.rows == 0 || max(step, -step) > 48*shift { // another year's
		*g, step = foldLog{doubtful: g.doubtful + g.pending}, 0
	}
	if step < -shift && fold.IsInside && !g.isInside {
		step += shift // from above, it is the second showing that comes first
	}
	forward := step
	if g.step < 0 {
		forward = -step
	}
	switch inBoth := fold.IsInside && g.isInside; {
	case inBoth && !g.hasTurned && (forward < -jitter || forward <= 0 && (step != 0 || r.Point != g.place) && 2*(max(g.step, -g.step)-forward) > shift):
		g.hasTurned = true
	case forward < -jitter && g.step != 0:
		g.isMixed = true
	case forward > 0 || g.step == 0 && !inBoth:
		g.step = step
	}
	if fold.IsInside {
		g.pending++
	}
	if g.hasTurned && !g.isMixed {
		g.pending = 0
	}
	g.last, g.place, g.isInside, g.rows = r.Time, r.Point, fold.IsInside, g.rows+1
	return fold.IsInside && !g.isMixed && g.hasTurned != (g.step < 0)
}

// apply moves the rows of b that are in the second showing.
func (u *unfolder) apply(b *write.Batch, rows []foldRow) {
	if u.objects == nil && len(rows) > 0 {
		u.objects = map[objectKey]*foldLog{}
	}
	for _, f := range rows {
		key, r := keyOf(b, f.row), &b.Reports[f.row]
		log := u.objects[key]
		if log == nil {
			log = new(foldLog)
			u.objects[key.clone()] = log
		}
		u.takeTurns, u.previous = u.takeTurns || log != u.previous && log.rows > 0, log
		late := r.Time - u.file.last
		isSecond := log.add(r, f.Fold)
		if u.file.hasTurned && u.file.step > 0 && u.file.isInside && f.IsInside && u.takeTurns && !u.file.isMixed && 2*int64(late) > f.Shift && !log.hasTurned {
			continue // a straggler from the first hour
		}
		if isSecondInFile := u.file.add(r, f.Fold); u.takeTurns && !u.file.isMixed && u.file.hasTurned {
			isSecond, log.pending = isSecondInFile, 0
		}
		if isSecond {
			r.Time += geo.Time(f.Shift)
		}
	}
}

// doubtful returns how many rows were in a repeated hour with nothing to tell which.
func (u *unfolder) doubtful() (rows int64) {
	if u.takeTurns && !u.file.isMixed {
		return u.file.doubtful + u.file.pending
	}
	for _, log := range u.objects {
		rows += log.doubtful + log.pending
	}
	return rows
}
