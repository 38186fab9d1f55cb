package segment

import (
	"os"
	"slices"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
)

// sampleTracks are the rows from which the sample in testdata was built.
func sampleTracks() []fixed.Row {
	rows := make([]fixed.Row, 2000)
	for i := range rows {
		id, n := uint32(i%100), uint32(i/100)
		rows[i] = fixed.Row{ID: geo.ID(id), Time: geo.Time(i * 97), Pos: fixed.At(id*999+n*n, 7*n), Vel: fixed.VelOf(uint16(id+n/6), uint16(n/3*500))}
	}
	return new(track.Sorter).Tracks(rows, track.Part{})
}

// The sample has what format 2 added: a key range, and velocities that are run-length coded.
// It is never made again: each later release must read it.
func TestTheSampleOfFormat2IsRead(t *testing.T) {
	part := track.Part{Number: 2, Bits: 2}
	image, err := os.ReadFile("testdata/format2.segment")
	if err != nil {
		t.Fatal(err)
	}
	s, want := open(t, image), rowsIn(sampleTracks(), part)
	var (
		ids []geo.ID
		ch  chunk
	)
	for one := range track.Each(want) {
		ids = append(ids, one[0].ID)
	}
	if s.openEntry(&ch, 0); s.Part != part || s.LongestTrack != 20 || ch.shape&velocityRuns == 0 {
		t.Errorf("it has %+v, and a chunk of shape %x", s.Info, ch.shape)
	}
	if rows, err := s.RowsOf(nil, ids, track.Always); err != nil || len(want) == 0 || !slices.Equal(rows, want) {
		t.Errorf("%d of %d rows came back, or others; %v", len(rows), len(want), err)
	}
}
