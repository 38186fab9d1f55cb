package nested

import (
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// A Visit is a longest run of one object's reports inside a zone.
type Visit struct {
	ID          geo.ID
	Zone        int
	First, Last geo.Time
}

// Visits calls found for each visit. The rows are in order of object and time.
// There is one zone or more; each is closed, and less than 90 degrees across.
func Visits(rows []fixed.Row, zones []geo.Ring, found func(Visit)) {
	outlines, boxes := make([][]fixed.Pos, len(zones)), make([]node, len(zones))
	for z, ring := range zones {
		first := index.Pos(ring[0])
		boxes[z] = node{bounds: fixed.Rect{Min: first, Max: first}, zone: z}
		for _, vertex := range ring {
			p := index.Pos(vertex)
			outlines[z], boxes[z].bounds = append(outlines[z], p), boxes[z].bounds.Union(fixed.Rect{Min: p, Max: p})
		}
	}
	root := pack(boxes)
	// A zone's last visit is reported when its next begins, or at the end.
	visits, after := make([]Visit, len(zones)), make([]int, len(zones))
	var candidates []int
	for i, row := range rows {
		candidates = root.search(candidates[:0], row.Pos)
		for _, z := range candidates {
			if !holds(outlines[z], row.Pos) {
				continue
			}
			if v := &visits[z]; after[z] == 0 || after[z] != i || v.ID != row.ID {
				if after[z] > 0 {
					found(*v)
				}
				*v = Visit{ID: row.ID, Zone: z, First: row.Time}
			}
			visits[z].Last, after[z] = row.Time, i+1
		}
	}
	for z, v := range visits {
		if after[z] > 0 {
			found(v)
		}
	}
}

// holds counts the edges that a ray from p crosses. The outline itself is inside.
func holds(outline []fixed.Pos, p fixed.Pos) (inside bool) {
	x, y := int64(p.X()), int64(p.Y())
	for i, b := range outline[1:] {
		ay, by := int64(outline[i].Y())-y, int64(b.Y())-y
		if ay*by > 0 {
			continue
		}
		ax, bx := int64(outline[i].X())-x, int64(b.X())-x
		cross := ax*by - ay*bx
		if cross == 0 && ax*bx <= 0 {
			return true
		}
		if (ay > 0) != (by > 0) && (cross > 0) == (by > ay) {
			inside = !inside
		}
	}
	return inside
}
