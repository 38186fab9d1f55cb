package sharding

import (
	"fmt"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// Split returns the stored form of the reports by [Of], or why the first that
// has none is invalid.
func Split(space *fixed.Space, reports []geo.Report, shards int) ([][]fixed.Row, error) {
	parts := make([][]fixed.Row, shards)
	for i := range reports {
		var row fixed.Row
		if err := space.Pack(&row, &reports[i]); err != nil {
			return nil, fmt.Errorf("report %d: %w", i, err)
		}
		shard := Of(row.ID, shards)
		parts[shard] = append(parts[shard], row)
	}
	return parts, nil
}
