package values

// A block is the sealed runs of some objects: each one's series, then a directory of them in
// the order of their keys, then a trailer. docs/format/values.md has the layout.

import (
	"encoding/binary"
	"hash/crc32"
	"math/bits"
	"slices"
	"sort"
	"sync"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/sharding"
	"github.com/mmgrid/mmgrid/internal/storage/record"
)

// trailerSize is the least ID, the number of objects, two widths and the checksum.
const trailerSize = 8 + 4 + 2 + 4

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// A block is read in place.
type block struct {
	series, directory []byte // The directory runs on into the trailer, so a word can be loaded anywhere in it.
	objects           int
	leastID           geo.ID
	idWidth, endWidth int
}

// openBlock reads the trailer of a block that has passed checkBlock.
func openBlock(image []byte) block {
	trailer := image[len(image)-trailerSize:]
	b := block{
		leastID: geo.ID(binary.LittleEndian.Uint64(trailer)), objects: int(binary.LittleEndian.Uint32(trailer[8:])),
		idWidth: int(trailer[12]), endWidth: int(trailer[13]),
	}
	start := len(image) - trailerSize - b.objects*(b.idWidth+b.endWidth)
	b.series, b.directory = image[:start], image[start:]
	return b
}

// checkBlock verifies a block's checksum and its directory.
func checkBlock(image []byte) error {
	n := len(image) - trailerSize
	if n < 0 || crc32.Checksum(image[:len(image)-4], castagnoli) != binary.LittleEndian.Uint32(image[len(image)-4:]) {
		return record.ErrMalformed
	}
	objects, idWidth, endWidth := int(binary.LittleEndian.Uint32(image[n+8:])), int(image[n+12]), int(image[n+13])
	if idWidth > 8 || endWidth < 1 || endWidth > 7 || objects*(idWidth+endWidth) > n {
		return record.ErrMalformed
	}
	b := openBlock(image)
	for i := range objects {
		if b.end(i) < b.end(i-1) || b.end(i) > len(b.series) || i > 0 && b.key(i) <= b.key(i-1) {
			return record.ErrMalformed
		}
	}
	return nil
}

func (b *block) field(at, width int) uint64 {
	return binary.LittleEndian.Uint64(b.directory[at:]) & (1<<(8*width) - 1)
}

func (b *block) id(i int) geo.ID {
	return b.leastID + geo.ID(b.field(i*(b.idWidth+b.endWidth), b.idWidth))
}

func (b *block) key(i int) uint64 { return sharding.Key(b.id(i)) }

func (b *block) end(i int) int {
	if i < 0 {
		return 0
	}
	return int(b.field(i*(b.idWidth+b.endWidth)+b.idWidth, b.endWidth))
}

// at returns the series of an object, by its place in the directory.
func (b *block) at(i int) []byte { return b.series[b.end(i-1):b.end(i)] }

// search returns the place of the first object whose key is not less than this.
func (b *block) search(hash uint64) int {
	return sort.Search(b.objects, func(i int) bool { return b.key(i) >= hash })
}

// of returns the series of an object, or nil.
func (b *block) of(hash uint64) []byte {
	if i := b.search(hash); i < b.objects && b.key(i) == hash {
		return b.at(i)
	}
	return nil
}

// A series is the runs of one attribute of an object, in the order of their arrival.
type series struct {
	name string
	runs []run
}

// A builder makes a block of objects that come in the order of their keys.
type builder struct {
	codec
	image []byte
	ids   []geo.ID
	ends  []int

	// object is scratch space for the series of one object.
	object []series
}

var builders = sync.Pool{New: func() any { return new(builder) }}

func newBuilder() *builder {
	b, _ := builders.Get().(*builder)
	b.image, b.ids, b.ends, b.object = b.image[:0], b.ids[:0], b.ends[:0], b.object[:0]
	return b
}

// seriesOf returns the series of that name in the object at hand, which it adds if need be.
func seriesOf[S string | []byte](b *builder, name S) *series {
	for i := range b.object {
		if b.object[i].name == string(name) {
			return &b.object[i]
		}
	}
	b.object = slices.Grow(b.object, 1)[:len(b.object)+1]
	s := &b.object[len(b.object)-1]
	if s.runs = s.runs[:0]; s.name != string(name) {
		s.name = string(name)
	}
	return s
}

// load adds stored series to the object at hand.
func (b *builder) load(stored []byte) (err error) {
	r := record.NewReader(stored)
	for r.More() {
		name, chunks := readSeries(r)
		s := seriesOf(b, name)
		for range chunks {
			if s.runs, err = b.decode(s.runs, readChunk(r)); err != nil {
				return err
			}
		}
	}
	return r.Close()
}

// endObject adds the object at hand, unless it has no run.
func (b *builder) endObject(id geo.ID) {
	start := len(b.image)
	for _, s := range b.object {
		if len(s.runs) > 0 {
			b.image = b.appendSeries(b.image, s.name, s.runs)
		}
	}
	if b.object = b.object[:0]; len(b.image) > start {
		b.ids, b.ends = append(b.ids, id), append(b.ends, len(b.image))
	}
}

// copyObject adds an object as it is stored.
func (b *builder) copyObject(id geo.ID, stored []byte) {
	b.image = append(b.image, stored...)
	b.ids, b.ends = append(b.ids, id), append(b.ends, len(b.image))
}

// finish returns the block, or nil if it is empty, and ends the builder.
func (b *builder) finish() []byte {
	defer b.release()
	if len(b.ids) == 0 {
		return nil
	}
	least := slices.Min(b.ids)
	idWidth, endWidth := (bits.Len64(uint64(slices.Max(b.ids)-least))+7)/8, (bits.Len(uint(len(b.image)))+7)/8
	image := append(make([]byte, 0, len(b.image)+len(b.ids)*(idWidth+endWidth)+trailerSize), b.image...)
	for i, id := range b.ids {
		image = binary.LittleEndian.AppendUint64(image, uint64(id-least))[:len(image)+idWidth]
		image = binary.LittleEndian.AppendUint64(image, uint64(b.ends[i]))[:len(image)+endWidth]
	}
	image = binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint64(image, uint64(least)), uint32(len(b.ids)))
	image = append(image, byte(idWidth), byte(endWidth))
	return binary.LittleEndian.AppendUint32(image, crc32.Checksum(image, castagnoli))
}

func (b *builder) release() {
	const mostKept = 1 << 20
	if cap(b.image) <= mostKept {
		builders.Put(b)
	}
}
