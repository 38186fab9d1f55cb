package trackio

import (
	"math"

	"github.com/mmgrid/mmgrid/internal/trackio/scalar"
)

// A lonRange says what becomes of longitudes beyond 180 and -180.
type lonRange uint8

const (
	refuseBeyond lonRange = iota + 1
	wrapBeyond
)

func setLonRange(o *Options, value string) error {
	return pick(&o.lonRange, value, "180 or 360", map[string]lonRange{"180": refuseBeyond, "360": wrapBeyond})
}

// A lonSurvey tells longitudes that run on past 180 from mistakes.
type lonSurvey struct {
	rows, beyond int
	least, most  float64 // of those within
	within       int
	// The least and the greatest size of those beyond.
	nearestOutside, farthestOutside float64
}

func (v *lonSurvey) add(lon float64) {
	v.rows++
	switch size := math.Abs(lon); {
	case size <= 180:
		if v.within++; v.within == 1 {
			v.least, v.most = lon, lon
		}
		v.least, v.most = min(v.least, lon), max(v.most, lon)
	case size <= 360:
		if v.beyond++; v.beyond == 1 || size < v.nearestOutside {
			v.nearestOutside = size
		}
		v.farthestOutside = max(v.farthestOutside, size)
	}
}

// wraps reports whether longitudes beyond are a convention: they are many, or go on from
// those within. If there are none yet, later ones are unless the data is signed and local.
func (v *lonSurvey) wraps() bool {
	const many, near, local = 5, 30, 10 // rows, degrees, degrees
	farthest := max(-v.least, v.most)
	if v.beyond == 0 {
		return v.least >= 0 || farthest > 180-near || v.most-v.least > local
	}
	crossesGreenwich := v.farthestOutside < 360 && 360-v.farthestOutside+v.least < local
	isCommon := v.beyond >= max(many, v.rows/20) || v.beyond >= max(2, v.rows/3)
	return v.nearestOutside-farthest < near || v.within == 0 || v.least >= 0 && (isCommon || crossesGreenwich)
}

func (v *surveyor) settleLongitudes(w *worker) {
	l := v.l
	if l.wraps, l.isWrapGiven = v.lonRange == wrapBeyond, v.lonRange != 0; v.Space.IsPlane() || l.isWrapGiven {
		l.wraps = l.wraps && !v.Space.IsPlane()
		return
	}
	if l.lon.isPlain && !l.isMercator {
		for _, cell := range v.values(l.lon.column) {
			if lon, ok := scalar.Number([]byte(cell), l.decimal); ok && lon != aisNoLongitude {
				v.lons.add(lon)
			}
		}
	} else {
		w.lons = &v.lons
		v.try(w, v.sample)
		w.lons = nil
	}
	l.wraps = v.lons.wraps() && (v.lons.beyond > 0 || !l.isAIS)
}
