package main

import (
	"github.com/spf13/cobra"

	"github.com/mmgrid/mmgrid/internal/api/render"
	"github.com/mmgrid/mmgrid/internal/api/request"
)

// pushdownBytes is the size below which files load in a moment, so that every row may as well be checked.
const pushdownBytes = 8 << 20

// pushDown lets the reader skip the rows that cannot change the answer.
func (f *sourceFlags) pushDown(p *paramFlags) {
	if !f.isOneAnswer || f.plane == fittedPlane { // whose bounds come from all rows
		return
	}
	if f.reading.Filter = p.command.Pushdown(request.Input{Values: p.values, Polygon: p.document, Plane: f.plane != ""}); f.reading.Filter != nil {
		f.reading.Filter.MinBytes = pushdownBytes
	}
}

// explainSkipped stands in for explainEmpty if rows were skipped, as the engine then knows too little of them.
func explainSkipped(cmd *cobra.Command, src *source) bool {
	var skipped int64
	for _, file := range src.files {
		skipped += file.Skipped
	}
	if skipped > 0 && src.Engine.Stats().Reports == 0 {
		warn(cmd.ErrOrStderr(), "nothing found: none of %s has that time, place and object; 'mmgrid info' gives their times and bounds", render.Counted(skipped, "row"))
	}
	return skipped > 0
}
