package wire

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/catalog/names"
	"github.com/mmgrid/mmgrid/internal/catalog/tags"
	"github.com/mmgrid/mmgrid/internal/storage/record"
)

var errCutShort = errors.New("the batch is cut short")

// A Decoder reads batches into memory that it reuses. The zero value is ready.
type Decoder struct {
	data  []byte
	batch write.Batch
	texts strings.Builder // of the batch's values
}

// Decode reads the next batch from r, and returns [io.EOF] if there is none.
// The batch holds until the next call. Its reports are as they were sent: it is
// for an engine to refuse a position or a time.
func (d *Decoder) Decode(r io.Reader) (*write.Batch, error) {
	header, err := d.read(r, HeaderSize)
	if err != nil {
		return nil, err
	}
	version, form := header[len(magic)], flags(binary.LittleEndian.Uint32(header[4:]))
	rows, size := binary.LittleEndian.Uint32(header[8:]), binary.LittleEndian.Uint32(header[12:])
	switch {
	case !Is(header):
		return nil, fmt.Errorf("the batch starts with %q, not %q; is the size of the one before right?", header[:4], magic+"\x01")
	case version < 1 || version > latestVersion:
		return nil, fmt.Errorf("the batch is of version %d, and only versions 1 to %d can be read", version, latestVersion)
	case form&^knownFlags != 0:
		return nil, fmt.Errorf("the batch has the unknown flags %#x; are its numbers little-endian?", uint32(form&^knownFlags))
	case version < form.version():
		return nil, fmt.Errorf("the batch has the flags %#x, which need version %d", uint32(form), form.version())
	case rows > MaxRows || size > MaxSize:
		return nil, fmt.Errorf("the batch has %d rows in %d bytes, and the limits are %d and %d; send several", rows, size, MaxRows, MaxSize)
	}
	data, err := d.read(r, int(size))
	if errors.Is(err, io.EOF) {
		return nil, errCutShort
	}
	if err == nil {
		err = d.decodeRows(record.NewReader(data), form, int(rows))
	}
	if errors.Is(err, record.ErrMalformed) {
		return nil, fmt.Errorf("the batch's %d bytes are not %d rows with the flags %#x", size, rows, uint32(form))
	}
	if err != nil {
		return nil, err
	}
	return &d.batch, nil
}

func (d *Decoder) read(r io.Reader, size int) ([]byte, error) {
	d.data = slices.Grow(d.data[:0], size)[:size]
	_, err := io.ReadFull(r, d.data)
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = errCutShort
	}
	return d.data, err
}

func (d *Decoder) decodeRows(in *record.Reader, form flags, rows int) error {
	b := &d.batch
	b.Reset()
	b.Reports, b.Refused = slices.Grow(b.Reports, rows)[:rows], nil
	if form&valued != 0 {
		if err := d.decodeAttributes(in, rows); err != nil {
			return err
		}
	}
	size := form.numbersSize()
	for i := range b.Reports {
		r, name := &b.Reports[i], ""
		if form&named != 0 {
			name = in.Text()
		} else {
			r.ID = geo.ID(in.Uint64())
		}
		numbers := in.Bytes(size)
		if numbers == nil {
			break
		}
		decodeNumbers(r, form, numbers)
		switch {
		case form&named != 0 && name == "":
			return fmt.Errorf("row %d of the batch has an empty name", i+1)
		case form&named != 0:
			if id, ok := names.Number(name); ok {
				r.ID, name = id, ""
			} else {
				r.ID = 0
			}
			b.Names = append(b.Names, name)
		case r.ID >= geo.FirstNamedID: // it would stand for some other object's name
			return fmt.Errorf("row %d of the batch has the ID %d, which is not below 2^63; send it as a name", i+1, r.ID)
		}
		if form&(tagged|noted|valued|expiring) != 0 {
			if err := d.decodeExtras(in, form); err != nil {
				return fmt.Errorf("row %d of the batch %w", i+1, err)
			}
		}
	}
	return in.Close()
}

func decodeNumbers(r *geo.Report, form flags, data []byte) {
	le := binary.LittleEndian
	r.Time = geo.Time(le.Uint64(data))
	if form&wide != 0 {
		r.Point = geo.Point{X: math.Float64frombits(le.Uint64(data[8:])), Y: math.Float64frombits(le.Uint64(data[16:]))}
	} else {
		r.Point = geo.Point{X: float64(int32(le.Uint32(data[8:]))) / stepsPerDegree, Y: float64(int32(le.Uint32(data[12:]))) / stepsPerDegree}
	}
	if form&moving == 0 {
		r.Velocity = geo.Velocity{}
		return
	}
	v, data := &r.Velocity, data[len(data)-8:]
	v.Speed, v.HasSpeed = ifKnown(le.Uint32(data))
	v.Heading, v.HasHeading = ifKnown(le.Uint32(data[4:]))
}

func ifKnown(bits uint32) (value float64, known bool) {
	if value = float64(math.Float32frombits(bits)); math.IsNaN(value) {
		return 0, false
	}
	return value, true
}

// decodeExtras reads what follows a row's numbers.
func (d *Decoder) decodeExtras(in *record.Reader, form flags) error {
	if form&tagged != 0 {
		n := in.Count(1)
		if n > tags.MaxPerObject {
			return fmt.Errorf("has %d tags, and the limit is %d", n, tags.MaxPerObject)
		}
		var words []string
		for range n {
			words = append(words, in.Text())
		}
		d.batch.Tags = append(d.batch.Tags, words)
	}
	if form&noted != 0 {
		d.batch.Texts = append(d.batch.Texts, in.Text())
	}
	for at := range d.batch.Values {
		d.batch.Values[at].Append(ReadCell(in, &d.texts))
	}
	if form&expiring != 0 {
		d.batch.TTLs = append(d.batch.TTLs, ReadTTL(in))
	}
	return nil
}
