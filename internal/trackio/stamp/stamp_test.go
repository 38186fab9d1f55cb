package stamp

import (
	"errors"
	"testing"
	"time"
	_ "time/tzdata"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

func TestASurveyFindsWhatPackageTimeWrote(t *testing.T) {
	random := seeded.Rand(5, 6)
	for _, layout := range []string{
		time.RFC3339, time.DateTime, time.RFC1123Z, time.ANSIC, time.RubyDate, "2006/1/2 15:04:05", "02/01/2006 15:04:05", "1/2/2006 3:04:05 PM",
		"2.1.2006 15.04.05", "02-Jan-2006 15:04:05 -07", "January 2, 2006 at 3:04:05pm", "20060102T150405Z0700", "20060102150405",
	} {
		var survey Survey
		times := make([]time.Time, 500)
		for i := range times {
			times[i] = time.Unix(random.Int64N(4e9)-2e9, 0).UTC()
			survey.Add([]byte(times[i].Format(layout)))
		}
		format, _, err := survey.Format()
		if err != nil {
			t.Fatalf("%s: %v", layout, err)
		}
		p := Parser{Format: format}
		for _, want := range times {
			if got, err := p.Parse([]byte(want.Format(layout))); err != nil || got != geo.TimeOf(want) {
				t.Fatalf("%s: got %v and %v", want.Format(layout), got, err)
			}
		}
	}
}

func TestLocalTimesFollowTheClocksOfTheirZone(t *testing.T) {
	for _, name := range []string{"America/Chicago", "Europe/Dublin", "Australia/Lord_Howe", "Asia/Kathmandu", "Pacific/Apia"} {
		zone, err := time.LoadLocation(name)
		if err != nil {
			t.Fatal(err)
		}
		p, first := Parser{Zone: zone}, map[string]geo.Time{}
		quarter := func(n int) time.Time { return time.Date(2011, 2, 1, 0, 15*n, 0, 0, time.UTC) }
		const steps = 365 * 24 * 4
		for i := range steps {
			at := quarter(steps - i)
			first[at.In(zone).Format(time.DateTime)] = geo.TimeOf(at)
		}
		for i := 100; i < steps-100; i++ {
			wall := quarter(i).Format(time.DateTime)
			got, err := p.Parse([]byte(wall))
			if want, shown := first[wall]; got != want || shown == errors.Is(err, ErrSkipped) {
				t.Fatalf("%s in %s: got %v and %v, want %v", wall, name, got, err, want)
			}
		}
	}
}

func FuzzParserAgreesWithPackageTime(f *testing.F) {
	for _, text := range []string{"2024-02-29T23:59:59.9999-05:30", "1949-06-11T00:00:00Z", "2023-02-29T00:00:00Z", "3/25/24 8:00 PM", "1711353600.5"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var survey Survey
		survey.Add([]byte(text))
		format, _, _ := survey.Format()
		got, err := (&Parser{Format: format}).Parse([]byte(text))
		if want, wantErr := time.Parse(time.RFC3339, text); err == nil && wantErr == nil && got != geo.TimeOf(want) {
			t.Errorf("got %v, want %v", got, want)
		}
	})
}
