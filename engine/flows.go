package engine

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"maps"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/feature/zone"
	"github.com/mmgrid/mmgrid/internal/model/query"
)

// A Flow is the trips from one zone to another, or to the same.
type Flow struct {
	// From and To are indexes of the zones that were asked about.
	From, To int
	Trips    int
}

// Flows yields the origin-destination matrix of [View.Trips], by From and then To, without
// its zeros. A trip counts from each zone that holds its first report to each that holds
// its last, so not at all if an end is in no zone. Zones have the limits of fences, and
// there may be [MaxCells] flows. An error comes last.
func (v View) Flows(zones []geo.Region, o TripOptions) iter.Seq2[Flow, error] {
	v.needTracks("Flows")
	v.fail(checkZones(zones))
	o.Lines = false
	return stream(v, func(q *execution, yield func(Flow) bool) error {
		index, err := zone.NewStaticIndex(q.engine.space, zones, q.engine.options.Workers, q.stopped)
		if errors.Is(err, query.ErrStopped) {
			return err
		} else if err != nil {
			return invalid(err)
		}
		poll := query.Poller{Check: q.Err}
		counts, err := q.countFlows(v.Trips(o), index.Locator(), &poll)
		if err != nil {
			return err
		}
		for _, key := range slices.SortedFunc(maps.Keys(counts), query.Stoppable(&poll, cmp.Compare[flowKey])) {
			if poll.Err != nil || !yield(Flow{int(key >> 32), int(uint32(key)), counts[key]}) {
				break
			}
		}
		return poll.Err
	})
}

// A flowKey has the origin in its high half and the destination in its low.
type flowKey uint64

func (q *execution) countFlows(trips iter.Seq2[Trip, error], zones *zone.Locator, poll *query.Poller) (map[flowKey]int, error) {
	counts := make(map[flowKey]int)
	var origins, destinations []int
	for trip, err := range trips {
		if err != nil {
			return nil, err
		}
		first, _ := q.engine.space.Pos(trip.From)
		last, _ := q.engine.space.Pos(trip.To)
		origins, destinations = zones.AppendAt(origins[:0], first), zones.AppendAt(destinations[:0], last)
		for _, from := range origins {
			for _, to := range destinations {
				counts[flowKey(from)<<32|flowKey(to)]++
			}
			if len(counts) > MaxCells {
				return nil, invalid(fmt.Errorf("there are more than %d flows; ask about fewer zones, or zones that overlap less", MaxCells))
			} else if !poll.Spend(len(destinations)) {
				return nil, poll.Err
			}
		}
	}
	return counts, nil
}
