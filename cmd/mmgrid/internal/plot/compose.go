package plot

import (
	"cmp"
	"context"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/request"
)

// More than this would make a picture slow and no clearer.
const (
	mostMarks   = 50_000
	mostTracks  = 300
	mostArrows  = 200
	mostReports = 400_000 // in the tracks, and again in the background
	// tailReports is how much of its past trails an object that is shown at an instant.
	tailReports = 12
)

// Compose runs r and builds a picture of its answer in context: the region, the
// matches with their tracks, and the rest of the traffic.
func Compose(ctx context.Context, a request.Answerer, r *request.Request) (*Picture, error) {
	s := composer{query: *r, kind: r.Kind.Descriptor(), ends: make(map[string]geo.Point)}
	s.run = func(r *request.Request, use func(request.Row)) error {
		for row, err := range a.Answer(ctx, r) {
			if err != nil {
				return err
			}
			use(row)
		}
		return nil
	}
	s.query.Count, s.query.By, s.query.Locate = false, "", true
	s.Space, s.Origin = a.Space(), r.Point
	steps := []func() error{s.addRegions, s.addGates, s.addAnswer, s.addTracks, s.addBackground}
	switch s.kind.Geometry {
	case request.BoxGeometry:
		steps = []func() error{s.addRegions, s.addCells, s.addSource}
	case request.ArrowGeometry:
		steps = []func() error{s.addRegions, s.addArrows, s.addBackground}
	case request.LineGeometry:
		steps = []func() error{s.addRegions, s.addLines, s.addBackground}
	default:
	}
	for _, step := range steps {
		if err := step(); err != nil {
			return nil, err
		}
	}
	s.addCaptions()
	return &s.Picture, nil
}

// A composer builds a picture, one layer at a time.
type composer struct {
	Picture
	run    func(*request.Request, func(request.Row)) error
	query  request.Request
	kind   *request.Descriptor
	source *request.Summary

	rows    int
	matched []string             // the first objects of the answer
	ends    map[string]geo.Point // where the answer last has each object
}

func (s *composer) addRegions() error {
	zones, err := s.query.Zones()
	for _, zone := range zones {
		s.Regions = append(s.Regions, zone.Region)
	}
	return err
}

func (s *composer) addGates() error {
	gates, err := s.query.Gates()
	for _, gate := range gates {
		s.Gates = append(s.Gates, gate.Points)
	}
	return err
}

func (s *composer) addCells() error {
	return s.run(&s.query, func(row request.Row) {
		cell := Cell{geo.Box{Min: row.Point, Max: row.OtherPoint}, row.Objects}
		if s.query.WeighsReports() {
			cell.Weight = row.Count
		}
		s.Cells, s.rows = append(s.Cells, cell), s.rows+1
	})
}

// addArrows adds the heaviest flows, and a mark for each of their zones.
func (s *composer) addArrows() error {
	var flows []request.Row
	keepHeaviest := func() {
		slices.SortStableFunc(flows, func(a, b request.Row) int { return cmp.Compare(b.Count, a.Count) })
		flows = flows[:min(len(flows), mostArrows)]
	}
	err := s.run(&s.query, func(row request.Row) {
		if flows, s.rows = append(flows, row), s.rows+1; len(flows) == 2*mostArrows {
			keepHeaviest()
		}
	})
	keepHeaviest()
	for _, flow := range flows {
		s.Arrows = append(s.Arrows, Arrow{flow.Point, flow.OtherPoint, flow.Count})
		for _, zone := range []Mark{{flow.Zone, flow.Point}, {flow.OtherZone, flow.OtherPoint}} {
			if !slices.Contains(s.Marks, zone) {
				s.Marks = append(s.Marks, zone)
			}
		}
	}
	return err
}

// addLines adds each row's own line as a track, and marks its end.
func (s *composer) addLines() error {
	points := 0
	return s.run(&s.query, func(row request.Row) {
		if s.rows++; s.matched == nil {
			s.matched = []string{row.ID}
		}
		s.ends[row.ID] = row.Point
		if points < mostReports && s.rows <= mostMarks {
			s.Tracks, s.Marks = append(s.Tracks, Track{Name: row.ID, Lines: []Polyline{row.Line}}), append(s.Marks, Mark{row.ID, row.Point})
			points += len(row.Line)
		}
	})
}

func (s *composer) addAnswer() error {
	mark := func(name string, p geo.Point) {
		if _, again := s.ends[name]; !again && len(s.matched) < mostTracks {
			s.matched = append(s.matched, name)
		}
		s.ends[name] = p
		if s.rows <= mostMarks && !s.kind.PlotsTracks {
			s.Marks = append(s.Marks, Mark{name, p})
		}
	}
	return s.run(&s.query, func(row request.Row) {
		s.rows++
		switch {
		case s.kind.NeedsLocate && !row.Located:
		case s.kind.Geometry == request.LinkGeometry:
			mark(row.ID, row.Point)
			mark(row.Other, row.OtherPoint)
			if s.rows <= mostMarks {
				s.Links = append(s.Links, [2]geo.Point{row.Point, row.OtherPoint})
			}
		default:
			mark(row.ID, row.Point)
		}
	})
}

// addTracks adds the tracks of the answer's objects: in the interval, or their
// last few steps up to the instant and on to where they are predicted.
func (s *composer) addTracks() error {
	q := &s.query
	if s.matched == nil || len(s.ends) > mostTracks && !s.kind.PlotsTracks {
		return nil // the tracks of only some would mislead
	}
	r := request.Request{Kind: request.Track, IDs: s.matched, To: q.At, Interpolate: q.Interpolate}
	if q.IsHistory() {
		r.From, r.To = q.From, q.To
	}
	return s.eachTrack(&r, mostReports/len(s.matched), !q.IsHistory(), func(name string, fixes []fix) {
		track, last := Track{Name: name, Lines: s.polylinesOf(fixes)}, fixes[len(fixes)-1].Point
		if !q.IsHistory() {
			track.Lines = track.Lines[len(track.Lines)-1:]
		}
		if q.Predict != nil {
			track.Ahead = Polyline{last, s.ends[name]}
		}
		if s.kind.PlotsTracks {
			s.Marks = append(s.Marks, Mark{name, last})
		}
		s.Tracks = append(s.Tracks, track)
	})
}

func (s *composer) addSource() error {
	return s.run(&request.Request{Kind: request.Info}, func(row request.Row) { s.source = row.Summary })
}

// addBackground adds all the history of the objects, or of an even sample of them.
func (s *composer) addBackground() error {
	if err := s.addSource(); err != nil {
		return err
	}
	sample := request.Request{Kind: request.Track}
	if stride := int(s.source.Reports/mostReports) + 1; stride > 1 {
		n := 0
		err := s.run(&request.Request{Kind: request.Within}, func(row request.Row) {
			if n++; n%stride == 1 {
				sample.IDs = append(sample.IDs, row.ID)
			}
		})
		if err != nil || sample.IDs == nil {
			return err
		}
	}
	return s.eachTrack(&sample, mostReports, false, func(_ string, fixes []fix) {
		s.Background = append(s.Background, s.polylinesOf(fixes)...)
	})
}

// A fix is what a picture needs of a report.
type fix struct {
	geo.Point
	time geo.Time
}

// eachTrack gives use each object's reports: only the tail, or all of them,
// thinned evenly to about most. The slice is use's only during the call.
func (s *composer) eachTrack(r *request.Request, most int, tail bool, use func(name string, fixes []fix)) error {
	var name string
	var fixes []fix
	seen, stride := 0, 1
	err := s.run(r, func(row request.Row) {
		if row.ID != name && seen > 0 {
			use(name, fixes)
			fixes, seen, stride = fixes[:0], 0, 1
		}
		if seen > 0 && (seen-1)%stride != 0 {
			fixes = fixes[:len(fixes)-1] // it was kept in case it was the last
		}
		name, fixes, seen = row.ID, append(fixes, fix{row.Point, row.Time}), seen+1
		switch {
		case tail && len(fixes) > tailReports:
			fixes = slices.Delete(fixes, 0, 1)
		case !tail && len(fixes) > most && len(fixes)%2 == 1 && (seen-1)%stride == 0:
			for i := range len(fixes)/2 + 1 {
				fixes[i] = fixes[2*i]
			}
			fixes, stride = fixes[:len(fixes)/2+1], 2*stride
		}
	})
	if err == nil && seen > 0 {
		use(name, fixes)
	}
	return err
}

// polylinesOf cuts a track where a straight line would show a route that its object
// did not take: where it fell silent for far longer than it usually does, and
// at 0,0, which is what a receiver without a fix says.
func (s *composer) polylinesOf(fixes []fix) []Polyline {
	const unusual = 8
	var pauses []geo.Time
	for i := 1; i < len(fixes); i++ {
		if pause := fixes[i].time - fixes[i-1].time; pause > 0 {
			pauses = append(pauses, pause)
		}
	}
	slices.Sort(pauses)
	isLost := func(f fix) bool { return f.Point == geo.Point{} && !s.Space.IsPlane() }
	var lines []Polyline
	for i, f := range fixes {
		if i == 0 || isLost(f) || isLost(fixes[i-1]) || pauses != nil && f.time-fixes[i-1].time > unusual*pauses[len(pauses)*3/4] {
			lines = append(lines, nil)
		}
		lines[len(lines)-1] = append(lines[len(lines)-1], f.Point)
	}
	return lines
}
