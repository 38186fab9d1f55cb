package request

import (
	"slices"

	"github.com/mmgrid/mmgrid/engine"
)

// A Kind names a kind of query. It is the command's name and the route's last word.
type Kind string

// descriptors lists every kind, in the order of help. It is set by init because
// the kinds' own functions look kinds up, which would be an initialization cycle.
var descriptors []*Descriptor

func init() {
	descriptors = []*Descriptor{
		&infoKind,
		&withinKind,
		&nearestKind,
		&pairsKind,
		&trackKind,
		&visitsKind,
		&staysKind,
		&travelledKind,
		&crossingsKind,
		&tripsKind,
		&flowsKind,
		&densityKind,
		&searchKind,
		&possiblyWithinKind,
		&possiblyNearestKind,
		&valuesKind,
		&attributesKind,
		&collectionsKind,
		&rasterKind,
		&selectionKind,
	}
	for _, d := range descriptors {
		if d.isOfObjects() {
			d.Params = append(d.Params, selectParam)
		}
		if d.order != nil {
			d.Params = append(d.Params, limitParam, afterParam)
		}
	}
}

// A Descriptor holds all that differs between kinds of query. No other code
// switches on a [Kind]: the command line, the server, the cluster and the output
// formats read these fields. It must not be changed.
type Descriptor struct {
	Command
	// unlisted keeps the kind out of [Commands], so it has no command or route.
	unlisted bool
	// defaults, if set, fills in the values that depend on other parameters.
	defaults func(*Request)
	// check, if set, returns an [*Error] for a request that run cannot take.
	check func(*Request) error

	// history says that the kind reads a past interval even if no end is given.
	history bool
	// zones says that run takes the region as [Request.Zones], so it does not filter the view.
	zones bool
	// ReadsNotes says that the kind searches notes, not reports.
	ReadsNotes bool
	// ListsAttributes says that the rows are attributes or their values.
	ListsAttributes bool
	// UsesAge says that the answer depends on the reports' age even without a MaxAge.
	UsesAge bool
	// run emits the rows that one engine gives.
	run func(*answer) error

	// A kind sets one of order and fold. Rows come sorted by order, and shards'
	// rows are merged by it; those that it calls equal must belong to one object.
	// With fold the answer is one row, and fold adds a shard's row to the sum.
	order func(a, b *Row) int
	fold  func(sum, row *Row)
	// combine, if set beside order, adds up the equal rows of different shards.
	combine func(sum, row *Row)
	// Joins says that a row relates objects which may be on different shards. A
	// cluster then gathers their reports and runs the query on those.
	Joins bool
	// prefilter, if set, narrows a shard's view to the objects that a join needs.
	prefilter func(engine.View, *Request) (engine.View, error)

	// columns is nil if the answer is not a table.
	columns func(*Request) []Column
	// Summarizes says that the answer is a [Summary].
	Summarizes bool
	// Geometry is the shape of a row in GeoJSON and in a plot.
	Geometry Geometry
	// NeedsLocate says that a row has a place only if [Row.Located] is set.
	NeedsLocate bool
	// Caption words a plot of the answer. Without it the kind cannot be plotted.
	Caption func(*Request, Subject) Caption
	// PlotsTracks says that a plot shows the objects' tracks and marks only their ends.
	PlotsTracks bool
}

// isOfObjects reports whether each row is of an object or a pair, and so can have their values.
func (d *Descriptor) isOfObjects() bool {
	if d.columns == nil || d.ListsAttributes {
		return false
	}
	first := d.columns(&Request{Kind: d.Kind})[0].Name
	return first == idColumn.Name || first == aColumn.Name
}

// noKind stands in for the descriptor of a [Command] that is not a query.
var noKind Descriptor

// Descriptor returns the descriptor of k, or an empty one if k is no kind of query.
func (k Kind) Descriptor() *Descriptor {
	i := slices.IndexFunc(descriptors, func(d *Descriptor) bool { return d.Kind == k })
	if i < 0 {
		return &noKind
	}
	return descriptors[i]
}

// Commands returns the kinds of query that have a command and a route.
func Commands() (commands []Command) {
	for _, d := range descriptors {
		if !d.unlisted {
			commands = append(commands, d.Command)
		}
	}
	return commands
}

// CommandOf returns the command of a kind, and whether there is one.
func CommandOf(kind Kind) (Command, bool) {
	d := kind.Descriptor()
	return d.Command, d != &noKind
}
