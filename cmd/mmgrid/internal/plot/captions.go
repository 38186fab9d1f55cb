package plot

import (
	"fmt"
	"strings"

	"github.com/mmgrid/mmgrid/internal/api/render"
	"github.com/mmgrid/mmgrid/internal/api/request"
)

func (s *composer) addCaptions() {
	caption := s.kind.Caption(&s.query, s.subject())
	s.Title, s.Subtitle, s.MarkLegend = caption.Title, s.when(), caption.Legend
	switch {
	case s.kind.Geometry == request.BoxGeometry:
		s.WeightLegend = caption.Legend
	case s.kind.Geometry == request.ArrowGeometry:
		if s.WeightLegend, s.MarkLegend = caption.Legend, "zone"; s.rows > mostArrows {
			s.Subtitle += fmt.Sprintf("; the heaviest %d are drawn", mostArrows)
		}
	case s.kind.Geometry == request.LineGeometry && s.rows > len(s.Tracks):
		s.Subtitle += fmt.Sprintf("; the first %s are drawn", render.Count(len(s.Tracks)))
	case s.kind.PlotsTracks && len(s.ends) > mostTracks:
		s.Subtitle += fmt.Sprintf("; the first %d objects are drawn", mostTracks)
	case !s.kind.PlotsTracks && s.rows > mostMarks:
		s.Subtitle += fmt.Sprintf("; the first %s rows are drawn", render.Count(mostMarks))
	}
}

func (s *composer) subject() request.Subject {
	q, who := &s.query, render.Counted(len(s.ends), "object")
	if len(s.ends) == 1 && q.IDs != nil {
		who = "object " + s.matched[0]
	}
	if q.Tags != nil {
		who += " tagged " + strings.Join(q.Tags, " and ")
	}
	if q.Where != nil {
		who += " with " + strings.Join(q.Where, " and ")
	}
	return request.Subject{
		Objects: who, Plane: s.Space.IsPlane(),
		Rows: func(noun string) string { return render.Counted(s.rows, noun) },
	}
}

func (s *composer) when() string {
	q := &s.query
	from, to := q.Interval()
	switch {
	case s.source.IsEmpty():
		return "there are no reports"
	case q.IsHistory():
		if q.From == nil {
			from = min(s.source.From, to)
		}
		if q.To == nil {
			to = max(s.source.To, from)
		}
		return fmt.Sprintf("from %v to %v", from, to)
	case q.At != nil:
		return fmt.Sprintf("at %v", *q.At)
	case q.Predict == nil:
		return fmt.Sprintf("newest reports, up to %v", s.source.To)
	case q.To == nil:
		return fmt.Sprintf("predicted for %v", from)
	}
	return fmt.Sprintf("predicted from %v to %v", from, to)
}
