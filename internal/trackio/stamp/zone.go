package stamp

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mmgrid/mmgrid/geo"
)

var (
	namedZone   = regexp.MustCompile(`\b(?:Africa|America|Antarctica|Arctic|Asia|Atlantic|Australia|Europe|Indian|Pacific|Etc|US|Canada)/[\w/+-]+`)
	offsetZone  = regexp.MustCompile(`(?i)(?:(?:utc|gmt)[ _]*([-+−]|plus|minus)[ _]*|(?:^|[ (\[])([-+−]))(\d\d?)(?:[:h]?(\d\d)|(\.\d+))?(?::00)?(?:$|[^\d])`)
	wordsOfName = regexp.MustCompile(`[A-Z]+[a-z]*|[a-z]+`)
	// vagueZones each name several zones, or a zone's clocks in any season.
	vagueZones = strings.Fields("cst ist bst ast et ct pt mt eastern central pacific mountain")
)

// A Zone is what a text says of the zone of some times.
type Zone struct {
	// Location is nil if the text names none, or only vaguely.
	Location *time.Location
	// Word is the abbreviation that names it, if that is all.
	Word string
}

// ZoneIn returns the zone in a text such as "Time (UTC+2)", time_CET, "+02:00" or Asia/Tokyo.
func ZoneIn(text string) Zone {
	if name := namedZone.FindString(text); name != "" {
		if location, err := time.LoadLocation(name); err == nil {
			return Zone{Location: location}
		}
		return Zone{Word: name}
	}
	if match := offsetZone.FindStringSubmatch(text); match != nil {
		hours, _ := strconv.ParseFloat(match[3]+match[5], 64) // they are digits
		minutes, _ := strconv.Atoi("0" + match[4])
		east := int(hours*3600) + minutes*60
		if sign := match[1] + match[2]; sign != "+" && !strings.EqualFold(sign, "plus") {
			east = -east
		}
		if hours <= 14 && minutes < 60 {
			return Zone{Location: FixedZone(east)}
		}
	}
	for _, name := range wordsOfName.FindAllString(text, -1) {
		lower := strings.ToLower(name)
		if w := words[lower]; w.kind == zoneWord && (lower != "west" || name == "WEST") {
			if w.value == 0 && lower != "wet" {
				return Zone{Location: time.UTC}
			}
			return Zone{FixedZone(w.value), name}
		}
		if slices.Contains(vagueZones, lower) && (len(name) > 2 || name == strings.ToUpper(name)) {
			return Zone{Word: name}
		}
	}
	return Zone{}
}

// FixedZone returns the zone that is so many seconds east of UTC.
func FixedZone(east int) *time.Location {
	if east == 0 {
		return time.UTC
	}
	return time.FixedZone("UTC"+time.Unix(0, 0).In(time.FixedZone("", east)).Format("-07:00"), east)
}

// LacksZone reports whether s is a written time that does not state its zone.
func LacksZone(s []byte) bool {
	var r reading
	return !r.scan(s) || !r.hasZone && r.zoneName == nil
}

// HasSeconds reports whether s has a clock that shows seconds.
func HasSeconds(s []byte) bool {
	var r reading
	return r.scan(s) && r.hasSeconds
}

// SetZone changes the zone of times written without one.
func (p *Parser) SetZone(zone *time.Location) {
	if zone != p.Zone {
		p.Zone, p.from, p.to = zone, 0, 0
	}
}

// inNamedZone is local for a time that ends in a name such as Europe/Paris.
func (p *Parser) inNamedZone(wall int64, name []byte) (geo.Time, error) {
	if p.named == nil || p.named.String() != string(name) {
		zone, err := time.LoadLocation(string(name))
		if err != nil {
			return 0, errNotTime
		}
		p.named = zone
	}
	own := p.Zone
	defer p.SetZone(own)
	p.SetZone(p.named)
	return p.local(wall)
}
