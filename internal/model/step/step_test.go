package step_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/shape"
	"github.com/mmgrid/mmgrid/internal/model/step"
)

// switches is a condition that is true of velocity 0 from each even one of its times to the next.
type switches struct {
	query.Condition
	times []geo.Time
}

func (s switches) Track([]fixed.Row) (query.Timeline, error) {
	return timeline(s.times), nil
}

type timeline []geo.Time

func (l timeline) after(t geo.Time) int {
	n, _ := slices.BinarySearch(l, t+1)
	return n
}

func (l timeline) Holds(t geo.Time, vel fixed.Vel) bool { return l.after(t)%2 == 1 && vel == 0 }
func (l timeline) Next(t geo.Time) geo.Time             { return append(slices.Clip(l), geo.MaxTime)[l.after(t)] }
func (l timeline) Release()                             {}

func TestAConditionCutsAStepWhereAValueOrTheVelocityChanges(t *testing.T) {
	var track []fixed.Row
	for i, vel := range []fixed.Vel{0, 0, 7, 0} {
		track = append(track, fixed.Row{Time: geo.Time(100 * i), Pos: fixed.At(uint32(100*i), 0), Vel: vel})
	}
	for want, times := range map[string][]geo.Time{
		"[0 100 199 300]":    {0},
		"[20 29 40 100 149]": {20, 30, 40, 150},
		"[0 99]":             {-5, 100},
		"[100 100]":          {100, 101},
		"[300]":              {200},
	} {
		c := step.Cutter{Space: fixed.Earth, From: 0, To: 1000, Gap: 100, Where: switches{times: times}}
		var got []int64
		for _, r := range step.AppendRows(nil, c.Space, c.Append(nil, track)) {
			got = append(got, int64(r.Time))
		}
		if fmt.Sprint(got) != want {
			t.Errorf("with changes at %v the corners are at %v, want %s", times, got, want)
		}
	}
}

func TestAPieceComesBackFromItsBytesAndABadOneIsRefused(t *testing.T) {
	good := step.Piece{ID: 7, Step: step.Step{A: step.End{Time: -5, Pos: 9}, B: step.End{Time: 8, Pos: 1 << 40}}, In: shape.Span{From: 0.25, To: 1}}
	if got, err := step.ReadPiece(fixed.Earth, 7, good.Append(nil)); got != good || err != nil {
		t.Errorf("got %v and %v", got, err)
	}
	for name, spoil := range map[string]func(*step.Piece){
		"backwards": func(p *step.Piece) { p.B.Time = -6 },
		"nowhere":   func(p *step.Piece) { p.A.Pos = fixed.Nowhere },
		"NaN":       func(p *step.Piece) { p.In.To = math.NaN() },
	} {
		bad := good
		spoil(&bad)
		if _, err := step.ReadPiece(fixed.Earth, 7, bad.Append(nil)); err == nil {
			t.Errorf("a piece that is %s passes", name)
		}
	}
	if _, err := step.ReadPiece(fixed.Earth, 7, good.Append(nil)[1:]); err == nil {
		t.Error("a short piece passes")
	}
}
