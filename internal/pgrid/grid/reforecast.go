package grid

import (
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/motion"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

// A projected is an object's class and word in the forecast.
type projected struct {
	class speedClass
	word  fixed.Pos
}

// reforecast indexes the objects that have changed, by their paths as they are now.
// There is at most a stage of them.
//
// It is a software pipeline like that of updates. The way to a slot takes two cache misses,
// the table's column and the slot itself, and each is hidden behind the arithmetic of a group.
func (w *writer) reforecast() {
	const steps = 2
	var all [stageSize]projected
	group := func(tick int) ([]change, []projected) {
		start, end := min(max(tick*groupRows, 0), len(w.changed)), min(max((tick+1)*groupRows, 0), len(w.changed))
		return w.changed[start:end], all[start:end]
	}
	w.moves = w.moves[:0]
	for tick := range (len(w.changed)+groupRows-1)/groupRows + steps {
		var room [2 * groupRows]uintptr
		first, _ := group(tick)
		second, words := group(tick - 1)
		simd.PrefetchToWrite(findForecastSlots(findForecastColumns(room[:0], first), second))
		w.project(words, second)
		w.storeWords(group(tick - steps))
	}
	w.changed = w.changed[:0]
	w.performPlanned()
}

// findForecastColumns also finds each record again that has moved or gone since its change.
func findForecastColumns(lines []uintptr, changes []change) []uintptr {
	for i := range changes {
		c := &changes[i]
		if !c.shard.objects.Holds(c.ref, c.id) {
			if c.ref = c.shard.objects.Find(c.id); c.ref.Record == nil {
				continue
			}
		}
		lines = append(lines, offheap.Address(c.ref.Forecast()))
	}
	return lines
}

func findForecastSlots(lines []uintptr, changes []change) []uintptr {
	for i := range changes {
		if r := changes[i].ref; r.Record != nil {
			lines = append(lines, r.Forecast().PosAddress())
		}
	}
	return lines
}

// project takes two passes, because each is a long chain of arithmetic, and the processor
// overlaps more of them when they are short.
func (w *writer) project(dst []projected, changes []change) {
	var paths [groupRows]motion.Path
	for i := range changes {
		switch r := changes[i].ref; {
		case r.Record == nil || r.Pos() == fixed.Nowhere:
			paths[i].Pos = fixed.Nowhere
		case r.Vel().IsWhole():
			paths[i] = motion.Reported(w.core.space, r.Time(), r.Pos(), r.Vel())
		default:
			paths[i] = motion.Of(w.core.space, r.State())
		}
	}
	for i := range changes {
		if paths[i].Pos != fixed.Nowhere {
			dst[i].class, dst[i].word = changes[i].shard.layouts[forecastIndex].projection.project(paths[i])
		}
	}
}

// storeWords stores each word that stays in its class and cell, and plans a move for the others.
func (w *writer) storeWords(changes []change, words []projected) {
	for i := range changes {
		c, to := &changes[i], words[i]
		if c.ref.Record == nil {
			continue
		}
		l, slot := c.shard.layouts[forecastIndex], *c.ref.Forecast()
		first, end := to.class.layers()
		switch isPresent := c.ref.Pos() != fixed.Nowhere; {
		case isPresent && slot != 0 && slot.Layer()-l.Generation()-first < end-first && l.SameCell(slot.Layer(), slot.Pos(), to.word):
			slot.Move(to.word)
		case isPresent:
			m := w.plan(move{shard: c.shard, ref: c.ref, kind: forecastIndex, id: c.id, pos: to.word})
			if to.class < commonClasses {
				m.layer, m.link = l.locateFrom(first, to.word)
			} else {
				m.layer, m.link = l.Layer(first), l.Layer(first).Find(to.word)
			}
		case slot != 0:
			w.plan(move{shard: c.shard, ref: c.ref, kind: forecastIndex, id: c.id})
		}
	}
}
