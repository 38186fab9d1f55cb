package history

import (
	"slices"
	"testing"
	"time"
)

// A store has a collection's retention between its segments in files and those inline. A
// merge at that point would take the serial of one that is still to come.
func TestSettingTheRetentionAmidRestoresStartsNoMerge(t *testing.T) {
	kept := newCore(t, Config{ReadOnly: true})
	sealRounds(kept, 10, 24, 10, func() {})
	sealed := kept.Sealed()
	defer sealed.Release()

	c := newCore(t, Config{})
	for i, s := range sealed.Segments {
		if i == len(sealed.Segments)-4 {
			c.SetRetention(1000 * time.Hour)
			c.sealing.Wait()
			c.merging.Wait()
		}
		if err := c.Restore(s, nil); err != nil {
			t.Fatal(err)
		}
	}
	restored := c.Sealed()
	defer restored.Release()
	serials := func(of *Sealed) (all []uint64) {
		for _, s := range of.Segments {
			all = append(all, s.Serial)
		}
		return all
	}
	if got, want := serials(restored), serials(sealed); len(want) < 24 || !slices.Equal(got, want) {
		t.Errorf("the serials are %v, want %v", got, want)
	}
}
