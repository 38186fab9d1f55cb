package records

import (
	"bytes"
	"cmp"
	"fmt"
	"math"

	"github.com/mmgrid/mmgrid/internal/trackio/format"
	"github.com/mmgrid/mmgrid/internal/trackio/jsontree"
	"github.com/mmgrid/mmgrid/internal/trackio/scalar"
)

// maxVisitBytes bounds the visits that are kept in case a timeline has no paths.
const maxVisitBytes = 32 << 20

// A timeline is an export of Google's Timeline, which mixes several kinds of record. Paths
// and raw positions were measured. The places of visits and activities were inferred, and
// count only in a file without those.
type timeline struct {
	isSeen bool
	visits []visit
	size   int
}

type visit struct {
	line        int64
	time, place []byte
}

// isTimeline reports whether v is a whole export from Android, or a segment of any.
func isTimeline(v jsontree.Value) bool {
	has := func(key string) bool { return v.Member(key).Kind() >= jsontree.Array }
	return has("semanticSegments") || has("rawSignals") || has("timelineObjects") || v.Member("startTime").Kind() == jsontree.String &&
		(has("timelinePath") || has("timelineMemory") || v.Member("visit").Member("topCandidate").Kind()+v.Member("activity").Member("topCandidate").Kind() != jsontree.Null)
}

func (j *reader) readTimeline(v jsontree.Value) error {
	if j.timeline.isSeen = true; !j.out.IsSettled() {
		j.out.Name = "Google Timeline"
	}
	j.vacant++
	start, end, position := v.Member("startTime"), v.Member("endTime"), v.Member("position")
	if place := position.Member("LatLng"); place.Kind() == jsontree.String {
		return j.writeFix(place.Line(), position.Member("timestamp").Text(), place.Text(), "speedMetersPerSecond", position.Member("speedMetersPerSecond").Text())
	}
	for point := range v.Member("timelinePath").Items() {
		time := point.Member("time")
		if time.Kind() == jsontree.Null { // as on an iPhone
			time = start
		}
		minutes := point.Member("durationMinutesOffsetFromStartTime").Text()
		if err := j.writeFix(point.Line(), time.Text(), point.Member("point").Text(), "minutes after timestamp", minutes); err != nil {
			return err
		}
		point.Drop()
	}
	place, activity := v.Member("visit").Member("topCandidate").Member("placeLocation"), v.Member("activity")
	for _, at := range [][2]jsontree.Value{{start, place}, {end, place}, {start, activity.Member("start")}, {end, activity.Member("end")}} {
		if at[1].Kind() == jsontree.Object {
			at[1] = at[1].Member("latLng")
		}
		j.keepVisit(at[0], at[1].Text())
	}
	if err := j.readTakeout(v); err != nil {
		return err
	}
	for _, key := range []string{"semanticSegments", "rawSignals", "timelineObjects"} {
		for item := range v.Member(key).Items() {
			if err := j.readTimeline(item); err != nil {
				return err
			}
			if !item.IsPartial() {
				item.Drop()
			}
		}
	}
	return nil
}

// readTakeout reads a segment as Google exported them until 2024.
func (j *reader) readTakeout(v jsontree.Value) error {
	either := func(v jsontree.Value, key, other string) jsontree.Value {
		return cmp.Or(v.Member(key), v.Member(other))
	}
	segment := either(v, "activitySegment", "placeVisit")
	for point := range segment.Member("simplifiedRawPath").Member("points").Items() {
		place := placeE7(point.Member("latE7"), point.Member("lngE7"))
		if err := j.writeFix(point.Line(), either(point, "timestamp", "timestampMs").Text(), place, "", nil); err != nil {
			return err
		}
		point.Drop()
	}
	for _, end := range []string{"start", "end"} {
		at := either(segment, end+"Location", "location")
		j.keepVisit(either(segment.Member("duration"), end+"Timestamp", end+"TimestampMs"), placeE7(at.Member("latitudeE7"), at.Member("longitudeE7")))
	}
	return nil
}

// placeE7 spells two coordinates in 1e-7 degrees, which may be unsigned, as a pair.
func placeE7(lat, lon jsontree.Value) []byte {
	y, okY := scalar.Number(lat.Text(), '.')
	x, okX := scalar.Number(lon.Text(), '.')
	if !okX || !okY {
		return nil
	}
	return fmt.Appendf(nil, "%.7f,%.7f", math.Remainder(y, 1<<32)/1e7, math.Remainder(x, 1<<32)/1e7)
}

// writeFix writes a position, with one more field if that is not empty.
func (j *reader) writeFix(line int64, time, place []byte, name string, text []byte) error {
	fields := len(j.fields)
	j.push([]byte("timestamp"), time)
	j.push([]byte("latLng"), place)
	if len(text) > 0 {
		j.push([]byte(name), text)
	}
	err := j.writeRow(line)
	j.fields = j.fields[:fields]
	return err
}

func (j *reader) keepVisit(time jsontree.Value, place []byte) {
	const visitSize = 64 // without its texts
	if t := &j.timeline; j.records == 0 && len(place) > 0 && time.Kind() != jsontree.Null {
		if t.size += visitSize + len(time.Text()) + len(place); t.size <= maxVisitBytes {
			t.visits = append(t.visits, visit{time.Line(), bytes.Clone(time.Text()), bytes.Clone(place)})
		}
	}
}

func (j *reader) writeVisits() error {
	if j.records > 0 {
		return nil
	}
	if j.timeline.size > maxVisitBytes {
		return format.NotTraceError(fmt.Sprintf("the timeline has no paths, and its visits are over the limit of %d MiB", maxVisitBytes>>20))
	}
	for _, v := range j.timeline.visits {
		if err := j.writeFix(v.line, v.time, v.place, "", nil); err != nil {
			return err
		}
	}
	return nil
}
