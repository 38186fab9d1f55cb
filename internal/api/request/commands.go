package request

import "slices"

// A Command is a kind of question with the parameters that it takes.
type Command struct {
	Kind Kind
	// Summary is one line, and Details the rest, in words that fit both the
	// command line and HTTP.
	Summary, Details string
	Params           []Param
}

var (
	where    = []Param{boxParam, circleParam, polygonParam, zoneNameParam, idParam, tagParam}
	anyTime  = []Param{atParam, fromParam, toParam.saying("the end of the past or predicted interval"), predictParam, maxAgeParam, zoneParam}
	interval = []Param{fromParam, toParam, zoneParam}
	output   = []Param{formatParam}
)

var commands = []Command{
	{
		Kind:    Info,
		Summary: "Say what a source holds",
		Details: "How many reports and objects there are, how many rows were rejected, the times and bounds they span, and the memory they take.",
		Params:  []Param{placelessFormatParam},
	},
	{
		Kind:    Within,
		Summary: "List the objects in a region",
		Details: "One row an object, by ID: its newest report, its report at a past time, its predicted position, or its first matching report of an interval.",
		Params:  slices.Concat([]Param{countParam, allParam}, where, anyTime, output),
	},
	{
		Kind:    Nearest,
		Summary: "List the objects nearest to a point",
		Details: "Nearest first, ties by ID. Over an interval each object counts by its closest approach.",
		Params:  slices.Concat([]Param{pointParam.required(), kParam.byDefault("10")}, where, anyTime, output),
	},
	{
		Kind:    Pairs,
		Summary: "List the pairs of objects that come close",
		Details: "Each pair once, lesser ID first, with its least distance: near each other at one time, met during a past interval, or predicted to come close.",
		Params:  slices.Concat([]Param{distanceParam.required(), gapParam}, where, anyTime, output),
	},
	{
		Kind:    Track,
		Summary: "List an object's reports in order",
		Details: "Speed is in metres a second and heading in degrees clockwise from north; each is empty where the report did not give it.",
		Params: slices.Concat(
			[]Param{idParam.required().saying("the object; repeat for several"), boxParam, circleParam, polygonParam, zoneNameParam, tagParam},
			interval, output),
	},
	{
		Kind:    Visits,
		Summary: "List who was in which zone, and when",
		Details: "A visit is a longest run of one object's consecutive reports inside a zone. The zone is the box or circle, or each feature of the GeoJSON. By ID, then time.",
		Params:  slices.Concat([]Param{minDwellParam}, where, interval, output),
	},
	{
		Kind:    Stays,
		Summary: "List where objects stood still",
		Details: "A stay is a run of one object's consecutive reports that keep within a distance of the first for at least a duration. By ID, then time.",
		Params: slices.Concat([]Param{
			distanceParam.byDefault("100m").saying("how far an object may stray, in m, km, mi or nmi"),
			minDwellParam.byDefault("10m").saying("only stays that last at least this long"),
		}, where, interval, output),
	},
	{
		Kind:    Travelled,
		Summary: "Say how far each object went",
		Details: "The sum of the distances from each of an object's reports to the next. By ID.",
		Params:  slices.Concat(where, interval, []Param{placelessFormatParam}),
	},
	{
		Kind:    Search,
		Summary: "Find notes by their words",
		Details: "Every note that has the words, by time; or with k the best few, ranked by text, recency and distance from a point.",
		Params: slices.Concat([]Param{
			wordsParam, anyParam,
			kParam.saying("rank the notes and give the best N"),
			pointParam.saying("rank notes near this point higher"),
			halfDistanceParam, halfAgeParam,
		}, where, interval, output),
	},
}

// Commands returns every kind of question. The result must not be changed.
func Commands() []Command { return commands }

// CommandOf returns the command of a kind, and whether there is one.
func CommandOf(kind Kind) (Command, bool) {
	i := slices.IndexFunc(commands, func(c Command) bool { return c.Kind == kind })
	if i < 0 {
		return Command{}, false
	}
	return commands[i], true
}

// Param returns the parameter of c with the given name, and whether it has one.
func (c Command) Param(name string) (Param, bool) {
	i := slices.IndexFunc(c.Params, func(p Param) bool { return p.Name == name })
	if i < 0 {
		return Param{}, false
	}
	return c.Params[i], true
}
