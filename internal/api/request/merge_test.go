package request

import (
	"errors"
	"iter"
	"reflect"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
)

// answerOf yields rows, and then failure unless it is nil.
func answerOf(failure error, rows ...Row) iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		for _, row := range rows {
			if !yield(row, nil) {
				return
			}
		}
		if failure != nil {
			yield(Row{}, failure)
		}
	}
}

func collect(answer iter.Seq2[Row, error]) (rows []Row, err error) {
	for row, err := range answer {
		if err != nil {
			return rows, err
		}
		rows = append(rows, row)
	}
	return rows, nil
}

func TestNumbersGoByValueAndThenNamesBytewise(t *testing.T) {
	names := []string{"0", "9", "10", "9223372036854775807", "-1", "007", "3003e5", "9223372036854775808", "B", "a"}
	for i, a := range names {
		for j, b := range names {
			if got := CompareNames(a, b); (got < 0) != (i < j) || (got == 0) != (i == j) {
				t.Errorf("CompareNames(%q, %q) = %d", a, b, got)
			}
		}
	}
}

func TestAFailedShardFailsTheMergedAnswer(t *testing.T) {
	lost := errors.New("lost")
	for _, target := range []string{"within", "within?count", "info", "nearest?point=0,0&k=2"} {
		merged := mustParse(t, target).Merge(answerOf(nil, Row{ID: "2"}), answerOf(lost, Row{ID: "1"}))
		if _, err := collect(merged); !errors.Is(err, lost) {
			t.Errorf("%s: got %v", target, err)
		}
	}
}

func TestAnEmptyShardAddsNothingToASummary(t *testing.T) {
	box := func(least, most float64) geo.Box {
		return geo.Box{Min: geo.Point{X: least, Y: least}, Max: geo.Point{X: most, Y: most}}
	}
	rows, err := collect(mustParse(t, "info").Merge(
		answerOf(nil, Row{Summary: &Summary{Memory: 1}}),
		answerOf(nil, Row{Summary: &Summary{Reports: 2, Objects: 1, From: 5, To: 6, Bounds: box(3, 4), Memory: 1}}),
		answerOf(nil, Row{Summary: &Summary{Reports: 3, Objects: 2, From: 7, To: 8, Bounds: box(1, 2), Rejected: 1}}),
	))
	want := &Summary{Reports: 5, Objects: 3, Rejected: 1, From: 5, To: 8, Bounds: box(1, 4), Memory: 2}
	if err != nil || !reflect.DeepEqual(rows, []Row{{Summary: want}}) {
		t.Errorf("got %+v, %v", rows[0].Summary, err)
	}
}
