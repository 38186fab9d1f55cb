package plot

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/mmgrid/mmgrid/internal/api/render"
	"github.com/mmgrid/mmgrid/internal/api/request"
)

func (s *sketch) addCaptions() {
	s.Title, s.MarkLegend = s.what()
	s.Subtitle = s.when()
	switch {
	case s.showsJourneys() && len(s.ends) > mostTracks:
		s.Subtitle += fmt.Sprintf("; the first %d objects are drawn", mostTracks)
	case !s.showsJourneys() && s.rows > mostMarks:
		s.Subtitle += fmt.Sprintf("; the first %s rows are drawn", render.Count(mostMarks))
	}
}

// what says what the answer is, and what one mark is.
func (s *sketch) what() (title, mark string) {
	q, who := &s.question, render.Counted(len(s.ends), "object")
	if len(s.ends) == 1 && q.IDs != nil {
		who = "object " + s.matched[0]
	}
	if q.Tags != nil {
		who += " tagged " + strings.Join(q.Tags, " and ")
	}
	switch mark = "position"; {
	case q.Predict != nil:
		mark = "predicted position"
	case q.IsHistory() && q.All:
		mark = "matching report"
	case q.IsHistory():
		mark = "first matching report"
	}
	if q.Kind != request.Within && (q.IsHistory() || q.To != nil) {
		mark = "closest approach"
	}
	switch q.Kind {
	case request.Nearest:
		return "The nearest " + strings.TrimPrefix(who, "1 "), mark
	case request.Pairs:
		distance := strconv.FormatFloat(q.Distance, 'f', -1, 32)
		if !s.Space.IsPlane() {
			distance += " m"
		}
		return render.Counted(s.rows, "pair") + " at most " + distance + " apart", mark
	case request.Track:
		return render.Counted(s.rows, "report") + " of " + who, "last report"
	case request.Travelled:
		return "The journeys of " + who, "last report"
	case request.Visits:
		return render.Counted(s.rows, "visit") + " by " + who, "start of a visit"
	case request.Stays:
		return render.Counted(s.rows, "stay") + " by " + who, "stay"
	case request.Search:
		return render.Counted(s.rows, "note") + " on " + who, "note"
	default:
		if s.Regions != nil {
			who += " in the region"
		}
		return strings.ToUpper(who[:1]) + who[1:], mark
	}
}

func (s *sketch) when() string {
	q := &s.question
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
