package trackio

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"
	_ "time/tzdata" // --tz has to work where the system has no zone files

	"golang.org/x/text/encoding"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/trackio/scalar"
	"github.com/mmgrid/mmgrid/internal/trackio/stamp"
	"github.com/mmgrid/mmgrid/internal/trackio/vocab"
)

// Options say how to read. The zero value finds everything out from the file;
// [Options.Set] overrides that.
type Options struct {
	// Zone is that of times written without one; nil is UTC.
	Zone *time.Location
	// Space is where positions must lie; unset is the Earth.
	Space geo.Space
	// Strict makes the first bad row an error. The rows before it are delivered.
	Strict bool
	// NamedRows is how many of a file's bad rows its summary names; 0 is five.
	NamedRows int
	// Progress, if set, is told how many of the input's bytes have been read,
	// by one call at a time. The total is 0 if it is not known.
	Progress func(done, total int64)
	// Stdin is read for the path "-"; nil is [os.Stdin].
	Stdin io.Reader
	// Live, for [Read], delivers rows when the input pauses, and then an empty batch.
	// Otherwise they wait until there are enough for a chunk.
	Live bool
	// MaxBytes, if positive, bounds the bytes of input once unpacked, and so
	// also what may be spooled to disk. More is [ErrTooLarge].
	MaxBytes int64
	// MaxSpeed, if positive, makes bad rows of the reports that an object could
	// reach only by moving faster, in m/s or a plane's units a second.
	MaxSpeed float64
	// Filter, if set, lets the reader skip rows. Strict, MaxSpeed and Live need them all, and ignore it.
	Filter *Filter

	given      vocab.Given
	tagColumns []string
	lonRange   lonRange
	timeFormat stamp.Format
	speedUnit  vocab.SpeedUnit
	pointOrder scalar.Order
	encoding   encoding.Encoding
	separator  byte
	decimal    byte

	maxSpeedUnit vocab.SpeedUnit
	// speedUnitYields says that speedUnit is only for files that state none.
	speedUnitYields bool

	kept, mentioned []string
}

// ErrTooLarge means that the input is over [Options.MaxBytes].
var ErrTooLarge = errors.New("the input is too large")

// A Flag is a setting that [Options.Set] takes.
type Flag struct {
	Name, Usage string

	set func(o *Options, value string) error
}

// Flags lists the settings for files.
var Flags = []Flag{
	{"columns", "names for all the columns in order, such as id,time,lon,lat; - ignores one", setHeader},
	{"id-column", "the column that names the object", setColumn(vocab.ID)},
	{"name", "read all rows as one object of this name", setName},
	{"time-column", "the column of times, or DATE,TIME for two", setColumn(vocab.Time)},
	{"time-format", "dmy, mdy, ymd, s, ms, us, ns, excel or a pattern such as '%d/%m/%Y %H:%M'", setTimeFormat},
	{"tz-column", "the column of the times' zones, or none to ignore what the file says of them", setColumn(vocab.Zone)},
	{"lon", "the column of longitudes, or of x", setColumn(vocab.Lon)},
	{"lat", "the column of latitudes, or of y", setColumn(vocab.Lat)},
	{"point-column", "the column that holds both coordinates", setColumn(vocab.Point)},
	{"point-order", "lonlat or latlon, for a column that holds both", setPointOrder},
	{"longitudes", "360 to wrap those beyond 180 and -180, or 180 to refuse them", setLonRange},
	{"valid-column", "the column that is false where the device had no fix, or none", setColumn(vocab.Validity)},
	{"speed-column", "the column of speeds, or none", setColumn(vocab.Speed)},
	{"speed-unit", "m/s, km/h, mph, knots, ft/s or cm/s", setSpeedUnit},
	{"heading-column", "the column of headings, or none", setColumn(vocab.Heading)},
	{"tag-column", "columns whose values tag the object, separated by commas", addTagColumns},
	{"keep", "columns that become attributes, separated by commas, or all", addKept},
	{"text-column", "the column whose text becomes a note", setColumn(vocab.Text)},
	{"max-speed", "refuse the reports that make an object jump faster than this, such as 150km/h", setMaxSpeed},
	{"encoding", "the text encoding, such as windows-1251 or shift_jis", setEncoding},
	{"separator", "the character between cells, or tab or space", setSeparator},
	{"decimal", "the decimal mark: point or comma", setDecimal},
}

// Set gives one of [Flags] a value. An error means wrong usage.
func (o *Options) Set(name, value string) error {
	for _, f := range Flags {
		if f.Name != name {
			continue
		}
		if value == "" {
			return fmt.Errorf("--%s needs a value: %s", name, f.Usage)
		}
		if err := f.set(o, value); err != nil {
			return fmt.Errorf("--%s: %w", name, err)
		}
		return nil
	}
	return fmt.Errorf("--%s is not a setting for files", name)
}

func setColumn(r vocab.Role) func(*Options, string) error {
	return func(o *Options, value string) error {
		o.given.Column[r] = value
		return nil
	}
}

func setHeader(o *Options, value string) error {
	o.given.Header = strings.Split(value, ",")
	return nil
}

func setName(o *Options, value string) error {
	o.given.Name = value
	return nil
}

func addTagColumns(o *Options, value string) error {
	kept := slices.Clip(o.tagColumns) // a copy of o may share the array
	kept = append(kept, strings.Split(value, ",")...)
	o.tagColumns = kept
	return nil
}

func setTimeFormat(o *Options, value string) (err error) {
	o.timeFormat, err = stamp.ParseFormat(value)
	return err
}

func setPointOrder(o *Options, value string) error {
	return pick(&o.pointOrder, vocab.Normalize(value), "lonlat or latlon", map[string]scalar.Order{"lonlat": scalar.LonFirst, "xy": scalar.LonFirst, "latlon": scalar.LatFirst, "yx": scalar.LatFirst})
}

func setSpeedUnit(o *Options, value string) error {
	if o.speedUnit = vocab.SpeedUnitOf(value); o.speedUnit.Name == "" {
		return fmt.Errorf("%q is not m/s, km/h, mph, knots, ft/s or cm/s", value)
	}
	return nil
}

// YieldSpeedUnit makes the unit of "speed-unit" apply only to files that do not tell their own.
func (o *Options) YieldSpeedUnit() { o.speedUnitYields = true }

func setDecimal(o *Options, value string) error {
	return pick(&o.decimal, value, "point or comma", map[string]byte{".": '.', "point": '.', ",": ',', "comma": ','})
}

func setSeparator(o *Options, value string) error {
	if len(value) == 1 && !strings.ContainsAny(value, "\"\r\n") {
		o.separator = value[0]
		return nil
	}
	return pick(&o.separator, value, "one character, tab or space", map[string]byte{"tab": '\t', `\t`: '\t', "space": ' ', "comma": ',', "semicolon": ';'})
}

func pick[T any](dst *T, value, want string, choices map[string]T) error {
	choice, ok := choices[value]
	if !ok {
		return fmt.Errorf("%q is not %s", value, want)
	}
	*dst = choice
	return nil
}

// ParseZone returns the zone of an IANA name or of an offset such as +02:00.
func ParseZone(s string) (*time.Location, error) {
	for _, layout := range []string{"Z07:00", "Z0700", "Z07"} {
		if t, err := time.Parse(layout, strings.TrimPrefix(s, "UTC")); err == nil {
			_, east := t.Zone()
			return time.FixedZone(s, east), nil
		}
	}
	if strings.EqualFold(s, "utc") {
		return time.UTC, nil
	}
	zone, err := time.LoadLocation(s)
	if err != nil {
		return nil, fmt.Errorf("%q is not a time zone such as Europe/Lisbon or +02:00", s)
	}
	return zone, nil
}
