package request

import (
	"context"
	"fmt"

	"github.com/mmgrid/mmgrid/geo"
)

// PredictionWarning returns a warning if r predicts a time before the newest
// report, and otherwise "". Its answer would look like the past, but is not
// what was recorded. Flags are spelled as on the command line.
func PredictionWarning(ctx context.Context, a Answerer, r *Request) string {
	if r.Predict == nil {
		return ""
	}
	newest := newestTime(ctx, a, r.Collection, r.IDs)
	if *r.Predict >= newest {
		return ""
	}
	return fmt.Sprintf("--predict %v is before the newest report, of %v, so objects are moved back in a straight line; "+
		"for where they were then, use --at, or --from and --to", *r.Predict, newest)
}

// newestTime returns the time of the newest report of the objects, or of all if
// there are none. A failure is left for the query itself to report.
func newestTime(ctx context.Context, a Answerer, collection string, ids []string) geo.Time {
	newest, r := geo.MinTime, Request{Kind: Info, Collection: collection}
	if len(ids) > 0 {
		r = Request{Kind: Within, Collection: collection, IDs: ids}
	}
	for row, err := range a.Answer(ctx, &r) {
		switch {
		case err != nil:
		case row.Summary == nil:
			newest = max(newest, row.Time)
		case row.Summary.Reports > 0:
			newest = row.Summary.To
		}
	}
	return newest
}
