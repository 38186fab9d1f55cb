package request

import (
	"maps"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/geo"
)

func TestPeriodsFollowTheClocksOfTheirZone(t *testing.T) {
	for _, c := range []struct {
		zone, at   string
		isDay      bool
		start, end string
	}{
		{"UTC", "1969-12-31T23:59:59.999Z", false, "1969-12-31T23:00:00Z", "1970-01-01T00:00:00Z"},
		{"Asia/Kathmandu", "2024-05-01T12:00:00Z", false, "2024-05-01T11:15:00Z", "2024-05-01T12:15:00Z"},
		{"Europe/Lisbon", "2023-10-29T01:30:00Z", false, "2023-10-29T01:00:00Z", "2023-10-29T02:00:00Z"}, // the hour that came twice
		{"Europe/Lisbon", "2023-10-29T12:00:00Z", true, "2023-10-28T23:00:00Z", "2023-10-30T00:00:00Z"},
		{"America/Sao_Paulo", "2017-10-15T12:00:00Z", true, "2017-10-15T03:00:00Z", "2017-10-16T02:00:00Z"}, // a day without midnight
		{"America/Sao_Paulo", "2017-10-15T02:30:00Z", true, "2017-10-14T03:00:00Z", "2017-10-15T03:00:00Z"},
	} {
		zone, err := parseZone(c.zone)
		if err != nil {
			t.Fatal(err)
		}
		at, _ := ParseTime(c.at, time.UTC, 0)
		if p := (period{zone: zone, isDay: c.isDay}); p.startOf(at).String() != c.start || p.end.String() != c.end {
			t.Errorf("%+v: got %v to %v", c, p.start, p.end)
		}
	}
}

func TestEachHoursCountIsThatOfTheHourAlone(t *testing.T) {
	local := fleetOn(t, 1)[0]
	for _, filter := range []string{"", "&all", "&box=0,0,0.001,0.001", "&circle=0.0015,0.0015,20&interpolate=20m"} {
		got, want := make(map[geo.Time]int64), make(map[geo.Time]int64)
		for _, row := range mustCollect(t, local.Answer(t.Context(), mustParse(t, "within?count&by=hour&tz=05:30&from=-3h"+filter))) {
			got[row.Time] = row.Count
		}
		for start := noon.Add(-150 * time.Minute); start <= noon; start = start.Add(time.Hour) {
			r := mustParse(t, "within?count"+filter)
			r.From, r.To = new(start), new(start.Add(time.Hour)-1)
			if n := mustCollect(t, local.Answer(t.Context(), r))[0].Count; n > 0 {
				want[start] = n
			}
		}
		if len(want) < 2 || !maps.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", filter, got, want)
		}
	}
}
