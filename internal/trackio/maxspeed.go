package trackio

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/trackio/despike"
	"github.com/mmgrid/mmgrid/internal/trackio/scalar"
	"github.com/mmgrid/mmgrid/internal/trackio/vocab"
)

// speedWindow is how many rows are judged together, in some 100 MB. A server, which reads
// many streams at once, takes an eighth.
const speedWindow = 1 << 20

// errTooFast is the cause of a report that makes its object jump.
var errTooFast = errors.New("the object jumps")

// A speedFilter holds rows back until it has a window of them, and passes on those that
// keep to [Options.MaxSpeed]. A window may span files, as a track does.
type speedFilter struct {
	limit  despike.Limit
	unit   vocab.SpeedUnit // for messages
	window int

	tracks  map[objectKey]*despike.Track
	touched []*despike.Track
	held    []heldBatch
	rows    int
}

type objectKey struct {
	id   geo.ID
	name string
}

func keyOf(b *write.Batch, i int) objectKey {
	if b.IsNamed(i) {
		return objectKey{name: b.Names[i]}
	}
	return objectKey{id: b.Reports[i].ID}
}

// clone returns a key that does not hold on to the batch's other names.
func (k objectKey) clone() objectKey { return objectKey{k.id, strings.Clone(k.name)} }

// A heldBatch is a copy of a batch. Its Refused is good for as long as it is held.
type heldBatch struct {
	*write.Batch
	// deliver calls the sink, and accounts for all that has been refused.
	deliver write.Sink
}

func newSpeedFilter(o *Options) *speedFilter {
	f := &speedFilter{
		limit: despike.Limit{Space: o.Space, Speed: o.MaxSpeed}, unit: o.maxSpeedUnit, window: speedWindow,
		tracks: map[objectKey]*despike.Track{},
	}
	if f.unit == (vocab.SpeedUnit{}) {
		f.unit = vocab.MetresPerSecond
	}
	if o.Live {
		f.window /= 8
	}
	return f
}

// hold takes a copy of b, whose refusals go to refused.
func (f *speedFilter) hold(b *write.Batch, refused func(i int, err error), deliver write.Sink) error {
	held := heldBatch{&write.Batch{Refused: refused}, deliver}
	for i, r := range b.Reports {
		held.AppendRow(b, i)
		key := keyOf(b, i)
		track := f.tracks[key]
		if track == nil {
			track = new(despike.Track)
			f.tracks[key.clone()] = track
		}
		if track.Add(despike.Fix{Time: r.Time, Point: r.Point, Row: f.rows + i}) {
			f.touched = append(f.touched, track)
		}
	}
	if f.held, f.rows = append(f.held, held), f.rows+len(b.Reports); f.rows < f.window {
		return nil
	}
	return f.flush()
}

// flush judges and delivers the rows that are held. A nil filter holds none.
func (f *speedFilter) flush() error {
	if f == nil {
		return nil
	}
	speeds := map[int]float64{} // of the rows refused
	for _, track := range f.touched {
		track.Judge(f.limit, func(row int, speed float64) { speeds[row] = speed })
	}
	held, first := f.held, 0
	f.touched, f.held, f.rows = nil, nil, 0
	var from []int // the row in b of each row kept
	for _, b := range held {
		kept := write.Batch{Refused: func(i int, err error) { b.Reject(from[i], err) }}
		from = from[:0]
		for i := range b.Reports {
			if speed, ok := speeds[first+i]; ok {
				b.Reject(i, f.refusal(b.Name(i), speed))
			} else {
				kept.AppendRow(b.Batch, i)
				from = append(from, i)
			}
		}
		if err := b.deliver(&kept); err != nil {
			return err
		}
		first += len(b.Reports)
	}
	return nil
}

func (f *speedFilter) refusal(name string, speed float64) error {
	return fmt.Errorf("%w: %s would have to move at %v %s (--max-speed)",
		errTooFast, scalar.Excerpt(name), math.Ceil(10*speed/f.unit.Size)/10, f.unit.Name)
}

func setMaxSpeed(o *Options, value string) (err error) {
	o.MaxSpeed, o.maxSpeedUnit, err = parseSpeed(value)
	return err
}

// ParseSpeed returns a speed such as 150km/h in m/s, which a bare number is in.
func ParseSpeed(s string) (float64, error) {
	speed, _, err := parseSpeed(s)
	return speed, err
}

func parseSpeed(s string) (float64, vocab.SpeedUnit, error) {
	suffix := strings.TrimLeft(s, "0123456789.")
	n, ok := scalar.Number([]byte(s[:len(s)-len(suffix)]), '.')
	unit := vocab.MetresPerSecond
	if suffix != "" {
		unit = vocab.SpeedUnitOf(suffix)
	}
	if !ok || n <= 0 || unit.Name == "" {
		return 0, unit, fmt.Errorf("%q is not a speed above 0, such as 150km/h, 30kn, 90mph or 40m/s", s)
	}
	return n * unit.Size, unit, nil
}

// ParseSpeedUnit returns how many m/s a unit such as km/h is.
func ParseSpeedUnit(s string) (float64, error) {
	var o Options
	err := setSpeedUnit(&o, s)
	return o.speedUnit.Size, err
}
