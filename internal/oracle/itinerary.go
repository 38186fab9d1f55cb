package oracle

import (
	"slices"
	"time"

	"github.com/mmgrid/mmgrid/geo"
)

// A Visit is a longest run of an object's consecutive reports in a zone.
type Visit struct {
	ID            geo.ID
	Zone          int
	First, Last   geo.Time
	Entered, Left bool
}

// tracks returns each object's entries of the interval, tombstones included. As with
// reports, equal tombstones count as one, the last to arrive.
func (v View) tracks() (tracks [][]entry) {
	for _, id := range v.IDs() {
		var track []entry
		entries := upTo(v.world.entries[id], v.to)
		for i, e := range entries {
			if e.Time >= v.from && !slices.Contains(entries[i+1:], e) {
				track = append(track, e)
			}
		}
		tracks = append(tracks, track)
	}
	return tracks
}

func (v View) counts(e entry) bool { return !e.tombstone && v.holds(e.Point) && v.Meets(e.Report) }

func lasts(first, last entry, d time.Duration) bool {
	return float64(last.Time-first.Time) >= float64(d)/float64(time.Millisecond)
}

// Visits returns the visits of a During view, by ID, first report and zone.
func (v View) Visits(zones []geo.Region, minDwell time.Duration) (visits []Visit) {
	isReport := func(e entry) bool { return !e.tombstone }
	var regions []Region
	for _, z := range zones {
		regions = append(regions, v.world.Region(z))
	}
	for _, track := range v.tracks() {
		ends := make([]int, len(zones)) // of each zone's last visit
		for first, e := range track {
			for z, region := range regions {
				if first < ends[z] {
					continue
				}
				end := first
				for end < len(track) && v.counts(track[end]) && region.Contains(track[end].Point) {
					end++
				}
				if ends[z] = end; end > first && lasts(e, track[end-1], minDwell) {
					entered, left := slices.ContainsFunc(track[:first], isReport), slices.ContainsFunc(track[end:], isReport)
					visits = append(visits, Visit{e.ID, z, e.Time, track[end-1].Time, entered, left})
				}
			}
		}
	}
	return visits
}

// Stays returns the reports of each stay of a During view, by ID and in order.
func (v View) Stays(distance float64, minDwell time.Duration) (stays [][]geo.Report) {
	for _, track := range v.tracks() {
		for first := 0; first < len(track); first++ {
			ruler := v.world.space.Ruler(track[first].Point)
			var stay []geo.Report
			for _, e := range track[first:] {
				if !v.counts(e) || ruler.ToPoint(e.Point) > distance {
					break
				}
				stay = append(stay, e.Report)
			}
			if last := first + len(stay) - 1; last >= first && lasts(track[first], track[last], minDwell) {
				stays, first = append(stays, stay), last
			}
		}
	}
	return stays
}

// Travelled returns how far each object of a During view went.
func (v View) Travelled() map[geo.ID]float64 {
	distances := map[geo.ID]float64{}
	for _, track := range v.tracks() {
		sum := 0.0
		for i, e := range track[1:] {
			if v.counts(track[i]) && v.counts(e) {
				sum += v.world.space.Distance(track[i].Point, e.Point)
			}
		}
		distances[track[0].ID] = sum
	}
	return distances
}
