package report

import (
	"math"
	"slices"

	"gonum.org/v1/plot"
)

// mostSteps is the most intervals between the labels of an axis. There are at least four.
const mostSteps = 10

// linear makes an axis run from 0 to a round number, with labels at round steps.
func linear(axis *plot.Axis, label func(float64) string) {
	most := axis.Max
	if !(most > 0) {
		most = 1
	}
	step := math.Pow(10, math.Floor(math.Log10(most/mostSteps)))
	for _, factor := range []float64{1, 2, 5, 10} {
		if most <= factor*step*mostSteps || factor == 10 {
			step *= factor
			break
		}
	}
	var ticks plot.ConstantTicks
	for i := range min(int(math.Ceil(most/step)), mostSteps) + 1 {
		ticks = append(ticks, plot.Tick{Value: float64(i) * step, Label: label(float64(i) * step)})
	}
	axis.Min, axis.Max, axis.Tick.Marker = 0, ticks[len(ticks)-1].Value, ticks
}

// decades makes an axis of positive numbers logarithmic, with labels at 1, 2 and 5
// times the powers of ten, or at fewer of those if it is long.
func decades(axis *plot.Axis, label func(float64) string) {
	least, most := math.Floor(math.Log10(axis.Min)), math.Ceil(math.Log10(axis.Max))
	factors := []float64{1, 2, 5}
	if most-least > 5 {
		factors = []float64{1, 3}
	}
	var ticks plot.ConstantTicks
	for power := least; power <= most; power++ {
		for _, factor := range factors {
			v := factor * math.Pow(10, power)
			if v <= axis.Min {
				ticks = ticks[:0]
			} else if len(ticks) > 1 && ticks[len(ticks)-1].Value >= axis.Max {
				break
			}
			ticks = append(ticks, plot.Tick{Value: v, Label: label(v)})
		}
	}
	span(axis, ticks)
}

// powers widens an axis to whole powers of a base, and puts a tick at each.
func powers(axis *plot.Axis, base float64, label func(float64) string) {
	least, most := math.Floor(math.Log(axis.Min)/math.Log(base)), math.Ceil(math.Log(axis.Max)/math.Log(base))
	var ticks plot.ConstantTicks
	for power := least; power <= max(most, least+1); power++ {
		v := math.Pow(base, power)
		ticks = append(ticks, plot.Tick{Value: v, Label: label(v)})
	}
	span(axis, ticks)
}

// span makes an axis logarithmic, from the first tick to the last.
func span(axis *plot.Axis, ticks plot.ConstantTicks) {
	axis.Scale, axis.Tick.Marker = plot.LogScale{}, ticks
	axis.Min, axis.Max = ticks[0].Value, ticks[len(ticks)-1].Value
}

// atPoints puts a tick at each value, and labels those that have room. Values that
// draw apart get a logarithmic scale.
func atPoints(axis *plot.Axis, values []float64) {
	const room = 0.06 // of the axis
	values = slices.Compact(slices.Sorted(slices.Values(values)))
	if n := len(values); n > 2 && values[0] > 0 && values[n-1]-values[n-2] > 1.5*(values[1]-values[0]) {
		axis.Scale = plot.LogScale{}
	}
	var ticks plot.ConstantTicks
	last := -1.0
	for _, v := range values {
		tick := plot.Tick{Value: v}
		if at := axis.Norm(v); !(at-last < room) {
			tick.Label, last = Count(v), at
		}
		ticks = append(ticks, tick)
	}
	axis.Tick.Marker = ticks
}
