package trackio

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/mmgrid/mmgrid/internal/api/backend/write"
)

func TestReportsThatJumpAreBadRows(t *testing.T) {
	const head, wrong = "id,time,lon,lat\n", "bus 7,2024-03-25T07:59:00Z,30,50\n"
	for _, e := range []example{
		{about: "a wrong first report", file: bus(head, head+wrong), rejected: 1, says: `f.csv:2: the object jumps: "bus 7" would have to move at`},
		{about: "out of order", file: busFile + wrong, rejected: 1, says: "f.csv:4: "},
		{about: "in another file", file: zipped("a.csv", head+wrong, "b.csv", busFile), rejected: 1, says: "f.csv/a.csv:2: "},
		{about: "no fix", file: busFile + "bus 7,2024-03-25T08:00:10Z,0,0\n", rejected: 1, says: "km/h (--max-speed)"},
		{about: "strict", file: busFile + wrong + "a,b,c,d\n", flags: " strict", fails: true, says: "f.csv:4: the object jumps"},
	} {
		t.Run(e.about, func(t *testing.T) {
			e.rows = busRows
			r := read(t, e.file, "max-speed=150km/h"+e.flags)
			if e.check(t, r); r.summaries[0].Causes[0].What != tooFast || r.summaries[len(r.summaries)-1].Reports != 2 {
				t.Errorf("got %+v", r.summaries)
			}
		})
	}
}

func TestAJumpIsFoundWhereverTheWindowEnds(t *testing.T) {
	file := []byte("id,time,lon,lat\n")
	const rows = 30_000
	for i := range rows {
		lat := 50
		if i%1001 == 0 {
			lat = 51
		}
		file = fmt.Appendf(file, "v%d,%d,10,%d\n", i%7, 1_700_000_000+i, lat)
	}
	s := newSession(t.Context(), optionsOf(t, "max-speed=40"), func(b *write.Batch) error {
		for i, r := range b.Reports {
			if r.Point.Y != 50 {
				t.Errorf("%v is kept", r)
			}
			if r.Time == 1_700_000_002_000 {
				b.Reject(i, ErrTooLarge)
			}
		}
		return nil
	})
	s.filter.window = 1
	files, err := s.finish(s.read(input{Reader: strings.NewReader(string(file)), name: "f"}))
	if err != nil || files[0].Rejected != 31 || files[0].Reports != rows-31 || files[0].First[1].Line != 4 {
		t.Errorf("got %+v, %v", files, err)
	}
}

func TestALiveStreamIsJudgedAtEachPause(t *testing.T) {
	pieces := []string{"id,time,lon,lat\na,1700000000,10,50\n"}
	for i := range 4 {
		pieces = append(pieces, fmt.Sprintf("a,170000006%d,20,50\n", i))
	}
	r, delivered := readPaced(t, pieces, "max-speed=30kn", (*result).sink)
	if r.err != nil || !slices.Equal(delivered, []int{1, 1, 1, 2, 3}) || !slices.Equal(r.summaries[0].Causes, []Cause{{tooFast, 2}}) {
		t.Errorf("the pauses delivered %v, and then %+v", delivered, r)
	}
}
