package bench

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/check"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
)

// predictionSlack, in degrees, is how near to the edge of its box a predicted position
// must be for either answer to be right: another program rounds in other ways.
const predictionSlack = 1e-6

// Export returns the experiment that writes a workload's mix into a folder, with the
// right answers, as docs/format/workload.md describes. It runs no index.
func Export(folder string) Experiment {
	return Experiment{
		Name: "workload", Summary: "write the reports, queries and right answers into --out, for an index in any language",
		Usual: map[string]string{"index": "none", "threads": "1"},
		Run: func(s *Session) (err error) {
			x := &export{session: s}
			if err = x.plan(); err == nil {
				err = x.write(folder)
			}
			return err
		},
	}
}

// A manifest is the content of workload.json.
type manifest struct {
	Format   int        `json:"format"`
	Command  string     `json:"command"`
	Workload string     `json:"workload"`
	Seed     uint64     `json:"seed"`
	Objects  int        `json:"objects"`
	Bounds   [4]float64 `json:"bounds"`
	Reports  int        `json:"reports"`
	Load     int        `json:"load"`
	// Repetition is the reports in the warm-up, and in each repetition after it.
	Repetition int `json:"repetition"`
	Queries    int `json:"queries"`
}

type export struct {
	session *Session
	manifest
	stream Stream
	needs  index.Ability
	// The probes in the order of asking, and how many reports go before each.
	probes []probe
	after  []int
}

// plan finds the queries that a trial of the mix asks on one thread.
func (x *export) plan() (err error) {
	s := x.session
	u, err := s.setup("germany")
	if err != nil {
		return err
	}
	r := &trialRun{Trial: Trial{Phases: []Phase{u.mix}}, session: s}
	if r.Stream, err = u.stream(); err != nil {
		return err
	}
	if err := r.fitStream(); err != nil {
		return err
	}
	s.heed(&r.Trial)
	p, position := r.Phases[0], r.Stream.Load
	work := &slice{reports: make([]geo.Report, p.Updates)}
	for repetition := range s.Repetitions + 1 {
		if err := s.step("choosing queries"); err != nil {
			return err
		}
		r.Stream.fill(work.reports, position)
		r.mixIn(work, p, repetition)
		for j := range work.probes {
			x.probes, x.after = append(x.probes, work.probes[work.order(j)]), append(x.after, position+work.before(j)+1)
		}
		position += p.Updates
	}
	b := r.Stream.Bounds
	x.stream, x.needs = r.Stream, p.needs()
	x.manifest = manifest{
		Format: 1, Command: s.Report.Command, Workload: r.Stream.Name, Seed: s.Seed, Objects: r.Stream.Objects,
		Bounds:  [4]float64{b.Min.X, b.Min.Y, b.Max.X, b.Max.Y},
		Reports: position, Load: r.Stream.Load, Repetition: p.Updates, Queries: len(x.probes),
	}
	return nil
}

// write replaces no file, and leaves none if it fails.
func (x *export) write(folder string) (err error) {
	var files []*os.File
	var writers []*bufio.Writer
	defer func() {
		for i, f := range files { // the manifest is last, so it shows that the others are whole
			if err == nil {
				err = writers[i].Flush()
			}
			err = errors.Join(err, f.Close())
		}
		for _, f := range files {
			if err != nil {
				_ = os.Remove(f.Name()) // err says what went wrong
			}
		}
	}()
	for _, name := range []string{"reports.csv", "queries.csv", "answers.csv", "workload.json"} {
		f, err := os.OpenFile(filepath.Join(folder, name), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
		if errors.Is(err, fs.ErrExist) {
			return fmt.Errorf("%s already holds %s; name another --out", folder, name)
		} else if err != nil {
			return err
		}
		files, writers = append(files, f), append(writers, bufio.NewWriterSize(f, 1<<16))
	}
	if err := x.replay(writers[0], writers[1], writers[2]); err != nil {
		return err
	}
	e := json.NewEncoder(writers[3])
	e.SetIndent("", "  ")
	if err := e.Encode(x.manifest); err != nil {
		return err
	}
	x.session.Note("Wrote %d reports, of which %d are the load, and %d queries with their answers into %s.", x.Reports, x.Load, x.Queries, folder)
	return nil
}

// replay writes the reports, and after each query's last, the query and the oracle's
// answer. A failed write sticks to its writer, which reports it when flushed.
func (x *export) replay(reports, queries, answers *bufio.Writer) (err error) {
	var watched []geo.Box
	for _, p := range x.probes {
		if p.kind&index.History != 0 {
			watched = append(watched, p.box)
		}
	}
	oracle, err := check.New(x.Objects, x.needs&index.Future != 0, watched)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, oracle.Close()) }()
	_, _ = reports.WriteString("id,time,lon,lat,speed,heading\n")
	_, _ = queries.WriteString("query,after,kind,west,south,east,north,lon,lat,k,from,to\n")
	_, _ = answers.WriteString("query,count,ids,optional\n")
	buffer := make([]geo.Report, 1<<16)
	for position, next := 0, 0; position < x.Reports; {
		if err := x.session.step("%d%% written", 100*position/x.Reports); err != nil {
			return err
		}
		end := min(position+len(buffer), x.Reports)
		if next < len(x.after) {
			end = min(end, x.after[next])
		}
		batch := buffer[:end-position]
		x.stream.fill(batch, position)
		oracle.Apply(batch)
		for i := range batch {
			if _, err := reports.Write(appendReport(reports.AvailableBuffer(), &batch[i])); err != nil {
				return err
			}
		}
		for position = end; next < len(x.after) && x.after[next] == position; next++ {
			p := &x.probes[next]
			_, _ = fmt.Fprintf(queries, "%d,%d,%v,%s\n", next, position, p.kind, p.cells())
			_, _ = fmt.Fprintf(answers, "%d,%s\n", next, p.answerCells(oracle))
		}
	}
	return nil
}

// appendReport appends the line of a report, with its velocity as an index stores it.
func appendReport(line []byte, r *geo.Report) []byte {
	line = append(strconv.AppendUint(line, uint64(r.ID), 10), ',')
	line = append(strconv.AppendInt(line, int64(r.Time), 10), ',')
	line = append(strconv.AppendFloat(line, r.Point.X, 'f', -1, 64), ',')
	line = append(strconv.AppendFloat(line, r.Point.Y, 'f', -1, 64), ',')
	v := index.Row(r).Vel.Velocity()
	if v.HasSpeed {
		line = strconv.AppendFloat(line, v.Speed, 'f', -1, 64)
	}
	if line = append(line, ','); v.HasHeading {
		line = strconv.AppendFloat(line, v.Heading, 'f', -1, 64)
	}
	return append(line, '\n')
}

// cells returns the columns of queries.csv from west on.
func (p *probe) cells() string {
	box := fmt.Sprintf("%.7f,%.7f,%.7f,%.7f,,,,", p.box.Min.X, p.box.Min.Y, p.box.Max.X, p.box.Max.Y)
	switch p.kind {
	case index.Nearest:
		return fmt.Sprintf(",,,,%.7f,%.7f,%d,,", p.point.X, p.point.Y, p.k)
	case index.Past, index.At, index.PredictDuring:
		return fmt.Sprintf("%s%d,%d", box, int64(p.from), int64(p.to))
	case index.Predict:
		return fmt.Sprintf("%s,%d", box, int64(p.to))
	default:
		return box + ","
	}
}

// answerCells returns the columns of answers.csv from count on.
func (p *probe) answerCells(o *check.Oracle) string {
	sure, optional, count := p.expect(o).Answer()
	if p.kind&index.Future != 0 {
		outer, inner := *p, *p
		outer.box, inner.box = grown(p.box, predictionSlack), grown(p.box, -predictionSlack)
		optional, _, _ = outer.expect(o).Answer()
		sure = nil
		if b := inner.box; b.Min.X <= b.Max.X && b.Min.Y <= b.Max.Y {
			sure, _, _ = inner.expect(o).Answer()
		}
		optional = slices.DeleteFunc(optional, func(id geo.ID) bool { _, found := slices.BinarySearch(sure, id); return found })
	}
	if len(optional) == 0 {
		count = len(sure)
	}
	var line []byte
	if count >= 0 {
		line = strconv.AppendInt(line, int64(count), 10)
	}
	for _, ids := range [][]geo.ID{sure, optional} {
		line = append(line, ',')
		for i, id := range ids {
			if i > 0 {
				line = append(line, ' ')
			}
			line = strconv.AppendUint(line, uint64(id), 10)
		}
	}
	return string(line)
}

// grown moves the sides of a box out by some degrees, but not off the Earth.
func grown(b geo.Box, by float64) geo.Box {
	const lastMeridian = 179.9999999
	return geo.Box{
		Min: geo.Point{X: max(b.Min.X-by, -180), Y: max(b.Min.Y-by, -90)},
		Max: geo.Point{X: min(b.Max.X+by, lastMeridian), Y: min(b.Max.Y+by, 90)},
	}
}
