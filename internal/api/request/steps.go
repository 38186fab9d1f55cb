package request

import (
	"errors"
	"time"

	"github.com/mmgrid/mmgrid/geo"
)

var (
	interpolateParam = Param{
		Name: "interpolate", Value: "DURATION", Example: "5m",
		Help: "in the past, objects move straight between reports that are at most this far apart in time",
		set:  func(p *parser, s string) error { return point(&p.Interpolate)(ParseDuration(s)) },
	}
	everyParam = Param{
		Name: "every", Value: "DURATION", Example: "10s",
		Help: "with interpolation, the positions at the multiples of this in Unix time, in place of the reports",
		set: func(p *parser, s string) (err error) {
			if p.Every, err = ParseDuration(s); err == nil && (p.Every == 0 || p.Every%time.Millisecond != 0) {
				return errors.New("want a whole number of milliseconds above 0, such as 10s")
			}
			return err
		},
	}
)

func checkResampling(r *Request) error {
	if r.Every != 0 && r.Interpolate == nil {
		return invalid("--every needs --interpolate, such as 5m, to say which reports to join")
	}
	return nil
}

// resampled streams one object at a time, as the rows may be far more than the reports.
func (a *answer) resampled() error {
	ids, err := a.sortedIDs()
	if err != nil {
		return err
	}
	for _, id := range ids {
		name, view := a.Engine.Name(id), a.view
		if a.After != nil && name == string(a.After.ID) { // or each page would make all those before it again
			from, to := a.Interval()
			from = min(max(from, a.After.Last.Time), to)
			if view, err = a.filter(a.Engine.During(from, to).Context(a.ctx), a.Request, a.region); err != nil {
				return err
			}
		}
		if err := each(view.Of(id).Resampled(a.Every), func(r geo.Report) error { return a.emit(reportRow(name, r)) }); err != nil {
			return err
		}
	}
	return nil
}
