package main

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/mmgrid/mmgrid/internal/api/render"
	"github.com/mmgrid/mmgrid/internal/api/request"
)

// warnOfSwaps remarks on coordinates that are valid but look swapped or go the
// wrong way round, as they would give a plausible answer to another query.
func warnOfSwaps(cmd *cobra.Command, src *source, r *request.Request) {
	if src.Space().IsPlane() {
		return
	}
	if warning := r.EdgeWarning(); warning != "" {
		warn(cmd.ErrOrStderr(), "%s", warning)
	}
	data := src.Engine.Stats().Bounds
	amidData := func(x, y float64) bool {
		return data.Min.X <= x && x <= data.Max.X && data.Min.Y <= y && y <= data.Max.Y
	}
	if p := r.Point; p != nil && !amidData(p.X, p.Y) && amidData(p.Y, p.X) {
		warn(cmd.ErrOrStderr(), "--point is away from the reports, and %v,%v is among them; longitude comes first", p.Y, p.X)
	}
	const narrow = 10 // degrees
	if b := r.Box; b != nil && b.Min.X > b.Max.X && b.Min.X-b.Max.X < narrow {
		warn(cmd.ErrOrStderr(), "--box goes round the Earth, as its west edge %v is east of its east edge %v", b.Min.X, b.Max.X)
	}
}

// warnOfNames remarks on a collection, an attribute or a lone object that cannot be what
// was meant. Reading files has already warned of each column that they lack.
func warnOfNames(cmd *cobra.Command, src *source, r *request.Request) {
	if warning := r.PairsWarning(); warning != "" {
		warn(cmd.ErrOrStderr(), "%s", warning)
	}
	if src.stored {
		// Both look as if they were about the whole store.
		if whole := r.Kind == request.Info || cmd.Name() == "export"; whole && r.Collection == "" {
			if n := src.Engine.Stats().Collections; n > 0 {
				warn(cmd.ErrOrStderr(), "this leaves out %s; 'mmgrid collections' lists them, and --collection chooses one", render.Counted(n, "named collection"))
			}
		}
		warnAll(cmd, r.UnknownNames(src.Schema))
	} else if sides := r.Sides(); sides[len(sides)-1].Collection != r.Collection {
		warn(cmd.ErrOrStderr(), "files go into one collection; for --with-collection, load them into a store")
	}
}

func warnAll(cmd *cobra.Command, warnings []string) {
	for _, warning := range warnings {
		warn(cmd.ErrOrStderr(), "%s", warning)
	}
}

// explainEmpty says why an answer is empty, where the query missed the data
// altogether. An answer that is empty on its merits needs no remark.
func explainEmpty(cmd *cobra.Command, src *source, r *request.Request) {
	stats := src.Engine.Stats()
	from, to := r.Interval()
	// matchesNothing reports whether one filter of the query finds no report in all of history.
	matchesNothing := func(part request.Request) bool {
		part.Kind, part.Count, part.From = request.Within, true, &stats.From
		for row, err := range src.Answer(cmd.Context(), &part) {
			return err == nil && row.Count == 0
		}
		return false
	}
	say := func(format string, args ...any) { warn(cmd.ErrOrStderr(), "nothing found: "+format, args...) }
	switch {
	case r.Kind == request.Collections || r.Kind.Descriptor().ListsAttributes || !src.Engine.Exists():
	case stats.Reports == 0 && r.Collection == "" && stats.Collections > 0:
		say("all reports are in collections; 'mmgrid collections' lists them, and --collection chooses one")
	case stats.Reports == 0:
		say("the store holds no reports")
	case r.Kind.Descriptor().ReadsNotes && !src.stored && !cmd.Flags().Changed("text-column"):
		say("name the column that holds the notes with --text-column")
	case r.Tags != nil && matchesNothing(request.Request{Tags: r.Tags}):
		say("no object has the tags %q; a file's tags are the cells of --tag-column, as they are written", r.Tags)
	case r.IDs != nil && matchesNothing(request.Request{IDs: r.IDs}):
		say("there is no object %q; 'mmgrid within' without flags lists them all", r.IDs[0])
	case r.Kind == request.Pairs && r.With == nil && len(r.IDs) > 1:
		say("both objects of a pair must match --id; for all that came close to these, use --with-id instead")
	case r.IsHistory() && (to < stats.From || from > stats.To), r.At != nil && *r.At < stats.From:
		say("the reports run from %v to %v", stats.From, stats.To)
	case src.stored && r.IsPresent() && r.MaxAge != nil && stats.To < r.Now.Add(-*r.MaxAge):
		say("on a store --max-age counts back from the clock, and the newest report is of %v", stats.To)
	case src.stored && r.Predict != nil && stats.To < r.Now.Add(-24*time.Hour) && *r.Predict >= r.Now:
		say("on a store now is the clock, and the newest report is of %v", stats.To)
	case r.Predict == nil && matchesNothing(request.Request{Box: r.Box, Circle: r.Circle, Polygon: r.Polygon}):
		say("no report was ever in that region; they lie within %s (west, south, east, north)", render.Box(stats.Bounds))
	}
}
