package vocab

import "strings"

// A SpeedUnit is a unit of speed. The zero value is none.
type SpeedUnit struct {
	Name string
	Size float64 // in m/s
}

// The common units.
var (
	MetresPerSecond   = SpeedUnit{"m/s", 1}
	KilometresPerHour = SpeedUnit{"km/h", 1000.0 / 3600}
	MilesPerHour      = SpeedUnit{"mph", 1609.344 / 3600}
	Knots             = SpeedUnit{"knots", 1852.0 / 3600}
)

// speedUnits has every length over every time, by normalized spelling: km/h, kmph, km h-1.
var speedUnits = func() map[string]SpeedUnit {
	lengths := map[string]float64{
		"m meter meters metre metres м": 1, "km kilometer kilometers kilometre kilometres км": 1000,
		"cm centimeter centimeters centimetre centimetres": 0.01, "mm millimeters millimetres": 0.001,
		"mi mile miles": 1609.344, "ft foot feet": 0.3048, "nmi nm nauticalmiles": 1852,
	}
	times := map[string]float64{"s sec second с": 1, "min minute": 60, "h hr hour ч": 3600, "day": 86400}
	all := map[string]SpeedUnit{}
	for length, metres := range lengths {
		for time, seconds := range times {
			over, under := strings.Fields(length), strings.Fields(time)
			unit := SpeedUnit{over[0] + "/" + under[0], metres / seconds}
			for _, l := range over {
				for _, t := range under {
					all[l+t], all[l+t+"1"], all[l+"p"+t], all[l+"per"+t] = unit, unit, unit, unit
				}
			}
		}
	}
	delete(all, "mh") // metres or miles
	for spellings, unit := range map[string]SpeedUnit{
		"kph kmt kmu kmstd": KilometresPerHour, "mph mih milesperhour": MilesPerHour, "kn kt kts knot knots knoten noeuds nudos": Knots,
		"fps": all["fts"], "fpm": all["ftmin"], "knotsx10": {"tenths of a knot", Knots.Size / 10},
	} {
		for spelling := range strings.FieldsSeq(spellings) {
			all[spelling] = unit
		}
	}
	return all
}()

// SpeedUnitOf returns the unit that text spells.
func SpeedUnitOf(text string) SpeedUnit { return speedUnits[Normalize(text)] }

// SpeedUnit returns the unit in a name such as "Speed (km/h)", mph_speed or speedkmh.
func (l Label) SpeedUnit() SpeedUnit {
	for i := range l.all {
		if unit, ok := speedUnits[strings.Join(l.all[i:], "")]; ok {
			return unit
		}
	}
	for _, word := range l.all {
		if unit, ok := speedUnits[strings.TrimPrefix(word, "speed")]; ok {
			return unit
		}
	}
	return SpeedUnit{}
}

// speedRank is the rank of a name that is a speed's but for a unit at either end.
func (l Label) speedRank() int {
	joined := l.forms[len(l.forms)-2]
	for i := range joined {
		if _, ok := speedUnits[joined[i:]]; ok && i > len("gs") && ranks[Speed][joined[:i]] > 0 {
			return ranks[Speed][joined[:i]]
		}
		if _, ok := speedUnits[joined[:i]]; ok && joined[i:] == "speed" {
			return ranks[Speed]["speed"]
		}
	}
	return 0
}
