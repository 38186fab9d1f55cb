package request

import (
	"time"

	"github.com/mmgrid/mmgrid/engine"
)

// Collections lists the collections that have a name.
const Collections Kind = "collections"

var collectionsKind = Descriptor{
	Command: Command{
		Kind:     Collections,
		Summary:  "List the collections",
		Details:  "By name, with what each holds and how long it keeps that. The collection without a name is not listed.",
		Params:   []Param{placelessFormatParam},
		Examples: `  mmgrid collections fleet`,
	},
	run: (*answer).collections,
	columns: always(
		Column{"name", TextCell, "the collection", textColumn.Of},
		Column{"objects", NumberCell, "how many objects it holds", func(r *Row) Cell { return Cell{Number: float64(r.collection().Objects)} }},
		Column{"reports", NumberCell, "how many reports it holds", countColumn.Of},
		Column{"expire_after", NumberCell, "the seconds of silence after which an object expires, if any", func(r *Row) Cell {
			return secondsCell(r.collection().ExpireAfter)
		}},
		Column{"retention", NumberCell, "the seconds for which history is kept, unless that is for ever", func(r *Row) Cell {
			return secondsCell(r.collection().Retention)
		}},
	),
	order: byText,
	combine: func(sum, row *Row) {
		total := sum.collection()
		total.Objects += row.collection().Objects
		sum.Collection, sum.Count = &total, sum.Count+row.Count
	},
}

// A CollectionSummary is the part of a row of [Collections] that no other kind has.
type CollectionSummary struct {
	engine.CollectionOptions
	Objects int64
}

func (r *Row) collection() (c CollectionSummary) {
	if r.Collection != nil {
		c = *r.Collection
	}
	return c
}

func secondsCell(d time.Duration) Cell { return Cell{Number: d.Seconds(), Unknown: d == 0} }

func (a *answer) collections() error {
	names, err := a.Engine.Collections()
	if err != nil {
		return err
	}
	for _, name := range names {
		e, err := a.Engine.Collection(name)
		if err != nil {
			return err
		}
		stats := e.Stats()
		row := Row{Text: name, Count: stats.Reports, Collection: &CollectionSummary{e.Configuration(), int64(stats.Objects)}}
		if !e.Exists() {
			continue // it has been dropped since
		}
		if err := a.emit(row); err != nil {
			return err
		}
	}
	return nil
}
