package request

// Info summarizes a source in one row, which holds a [Summary].
const Info Kind = "info"

var infoKind = Descriptor{
	Command: Command{
		Kind:    Info,
		Summary: "Say what a source holds",
		Details: "How many reports and objects there are, how many rows were rejected, the times and bounds they span, and the memory they take.",
		Params:  []Param{collectionParam, placelessFormatParam},
		Examples: `  mmgrid info ships.csv
  mmgrid info fleet --format json`,
	},
	Summarizes: true,
	run:        (*answer).info,
	fold: func(sum, row *Row) {
		if sum.Summary == nil {
			sum.Summary = new(Summary)
		}
		if row.Summary != nil {
			sum.Summary.add(row.Summary)
		}
	},
}

func (a *answer) info() error {
	stats := a.Engine.Stats()
	return a.emit(Row{Summary: &Summary{
		Reports: stats.Reports, Objects: int64(stats.Objects), Rejected: stats.Rejected, Accepted: stats.Accepted,
		From: stats.From, To: stats.To, Bounds: stats.Bounds,
		Memory: stats.Memory, Disk: stats.Disk,
	}})
}
