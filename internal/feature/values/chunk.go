package values

// A chunk is some consecutive runs of one attribute of one object, by column. It refers to
// nothing outside itself, so an object's chunks can be copied from block to block.
// docs/format/values.md has the layout.

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/condition"
	"github.com/mmgrid/mmgrid/internal/storage/record"
)

const (
	chunkRuns = 256
	// Numbers are stored as integers if they have at most so many decimals.
	mostDecimals = 15
	rawNumbers   = 0xff
)

// The kinds of a run: its value's, plus whether it is longer than one time.
const (
	nullRun = iota << 1
	numberRun
	textRun
	longRun = 1
)

// A chunk's header says what it holds.
type chunk struct {
	runs     int
	from, to geo.Time // the least first and the greatest last
	body     []byte
}

// A codec is the scratch space for chunks.
type codec struct {
	kinds, gaps, lengths, steps, ints [chunkRuns]int64
	numbers                           [chunkRuns]float64
	texts                             []datum
	places                            map[string]int64
	body                              []byte
}

// appendSeries appends an attribute's name and the chunks of some runs, at least one.
func (c *codec) appendSeries(dst []byte, name string, runs []run) []byte {
	dst = binary.AppendUvarint(record.AppendString(dst, name), uint64((len(runs)+chunkRuns-1)/chunkRuns))
	for len(runs) > 0 {
		some := runs[:min(len(runs), chunkRuns)]
		from, to := some[0].first, some[0].last
		for i := range some {
			from, to = min(from, some[i].first), max(to, some[i].last)
		}
		c.body = c.appendTexts(c.appendNumbers(c.appendPeriods(c.body[:0], some, from), some), some)
		dst = binary.AppendUvarint(binary.AppendVarint(append(dst, byte(len(some)-1)), int64(from)), uint64(to-from))
		dst, runs = append(binary.AppendUvarint(dst, uint64(len(c.body))), c.body...), runs[len(some):]
	}
	return dst
}

func (c *codec) appendPeriods(dst []byte, runs []run, from geo.Time) []byte {
	lengths, end := c.lengths[:0], from
	for i := range runs {
		r := &runs[i]
		c.kinds[i] = int64(numberRun*count(r.word.isNumber()) + textRun*count(r.word.isText()))
		c.gaps[i], c.steps[i], end = int64(r.first-end), int64(r.step+1), r.last // everyReport wraps to 0.
		if r.last > r.first {
			c.kinds[i], lengths = c.kinds[i]|longRun, append(lengths, int64(r.last-r.first))
		}
	}
	dst = binary.AppendVarint(appendInts(dst, c.kinds[:len(runs)]), c.gaps[0])
	return appendInts(appendInts(appendInts(dst, c.gaps[1:len(runs)]), c.steps[:len(runs)]), lengths)
}

// appendNumbers stores decimals as the differences of integers, and other numbers whole.
func (c *codec) appendNumbers(dst []byte, runs []run) []byte {
	numbers := c.numbers[:0]
	for i := range runs {
		if runs[i].word.isNumber() {
			numbers = append(numbers, runs[i].word.number())
		}
	}
	if len(numbers) == 0 {
		return dst
	}
	for decimals := range mostDecimals + 1 {
		if ints := c.ints[:len(numbers)]; scale(ints, numbers, math.Pow10(decimals)) {
			for i := len(ints) - 1; i > 0; i-- {
				ints[i] -= ints[i-1]
			}
			return appendInts(binary.AppendVarint(append(dst, byte(decimals)), ints[0]), ints[1:])
		}
	}
	dst = append(dst, rawNumbers)
	for _, x := range numbers {
		dst = record.AppendFloat64(dst, x)
	}
	return dst
}

// scale sets ints to the numbers times a power of ten, and reports whether that loses nothing.
func scale(ints []int64, numbers []float64, power float64) bool {
	for i, x := range numbers {
		whole := math.RoundToEven(x * power)
		if math.Abs(whole) > 1<<53 || whole/power != x {
			return false
		}
		ints[i] = int64(whole)
	}
	return true
}

// appendTexts stores each different text once.
func (c *codec) appendTexts(dst []byte, runs []run) []byte {
	places := c.ints[:0]
	var distinct []string
	for i := range runs {
		if !runs[i].word.isText() {
			continue
		} else if c.places == nil {
			c.places = map[string]int64{}
		}
		place, known := c.places[runs[i].text]
		if !known {
			place, distinct = int64(len(distinct)), append(distinct, runs[i].text)
			c.places[runs[i].text] = place
		}
		places = append(places, place)
	}
	if distinct == nil {
		return dst
	}
	clear(c.places)
	return appendInts(record.AppendStrings(dst, distinct), places)
}

// readSeries reads a series up to its first chunk, and returns its name and their number.
func readSeries(r *record.Reader) (name []byte, chunks int) { return r.Bytes(r.Count(1)), r.Count(4) }

func readChunk(r *record.Reader) chunk {
	runs, from := int(r.Byte())+1, geo.Time(r.Varint())
	return chunk{runs, from, from + geo.Time(r.Uvarint()), r.Bytes(r.Count(1))}
}

// decode appends the runs of a chunk. Their texts are copies.
func (c *codec) decode(dst []run, ch chunk) ([]run, error) {
	r, known := record.NewReader(ch.body), len(dst)
	dst = slices.Grow(dst, ch.runs)[:known+ch.runs]
	runs, kinds := dst[known:], c.kinds[:ch.runs]
	readInts(r, kinds)
	var long, numbers, texts int
	for _, kind := range kinds {
		long, numbers, texts = long+int(kind&longRun), numbers+count(kind&^longRun == numberRun), texts+count(kind&^longRun == textRun)
	}
	c.readPeriods(r, ch, runs, long)
	c.readNumbers(r, c.numbers[:numbers])
	c.readTexts(r, c.ints[:texts])
	if err := r.Close(); err != nil {
		return dst[:known], err
	}
	numbers, texts = 0, 0
	for i, kind := range kinds {
		switch kind &^ longRun {
		case numberRun:
			runs[i].datum, numbers = datum{word: numberWord(c.numbers[numbers])}, numbers+1
		case textRun:
			runs[i].datum, texts = c.texts[c.ints[texts]], texts+1
		default:
			runs[i].datum = datum{}
		}
	}
	return dst, nil
}

func (c *codec) readPeriods(r *record.Reader, ch chunk, runs []run, long int) {
	c.gaps[0] = r.Varint()
	readInts(r, c.gaps[1:len(runs)])
	readInts(r, c.steps[:len(runs)])
	readInts(r, c.lengths[:long])
	end, lengths := ch.from, c.lengths[:long]
	for i := range runs {
		p := period{end + geo.Time(c.gaps[i]), end + geo.Time(c.gaps[i]), uint32(c.steps[i]) - 1}
		if c.kinds[i]&longRun != 0 {
			p.last, lengths = p.last+geo.Time(lengths[0]), lengths[1:]
		}
		if !p.isValid() || p.first < ch.from || p.last > ch.to {
			r.Fail()
		}
		runs[i].period, end = p, p.last
	}
}

func (p period) isValid() bool {
	return geo.MinTime <= p.first && p.first <= p.last && p.last <= geo.MaxTime && p.last-p.first <= longestPeriod &&
		(p.first == p.last || p.step != 0)
}

func (c *codec) readNumbers(r *record.Reader, numbers []float64) {
	if len(numbers) == 0 {
		return
	}
	decimals := int(r.Byte())
	if decimals > mostDecimals {
		for i := range numbers {
			if numbers[i] = r.Float64(); !condition.IsNumber(numbers[i]) {
				r.Fail()
			}
		}
		return
	}
	c.ints[0] = r.Varint()
	readInts(r, c.ints[1:len(numbers)])
	power, sum := math.Pow10(decimals), int64(0)
	for i := range numbers {
		sum += c.ints[i]
		numbers[i] = float64(sum) / power
	}
}

func (c *codec) readTexts(r *record.Reader, places []int64) {
	if c.texts = c.texts[:0]; len(places) == 0 {
		return
	}
	for range r.Count(1) {
		c.texts = append(c.texts, textDatum(r.Text()))
	}
	readInts(r, places)
	if slices.Min(places) < 0 || slices.Max(places) >= int64(len(c.texts)) {
		r.Fail()
	}
}
