package history

import (
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
)

// An erasure is rows that have left history. A new step may join those round them.
type erasure struct {
	id   geo.ID
	span track.Span
	// ofAll says that the rows were of any objects.
	ofAll bool
}

// erasures are the latest of them, oldest first. Versions share the list, which only grows.
type erasures struct {
	list    []erasure
	dropped int // before the list
}

// keptErasures is about as many as take as long to catch up with as a summary takes to build.
const keptErasures = 4096

func (e erasures) count() int { return e.dropped + len(e.list) }

func (e erasures) with(next erasure) erasures {
	if len(e.list) == 2*keptErasures {
		e = erasures{slices.Clone(e.list[keptErasures:]), e.dropped + keptErasures}
	}
	e.list = append(e.list, next)
	return e
}

// since returns those after the first so many that touch a span. It returns false if it
// cannot name all their objects.
func (e erasures) since(count int, span track.Span) (touching []erasure, named bool) {
	if count < e.dropped {
		return nil, false
	}
	for _, one := range e.list[min(count-e.dropped, len(e.list)):] {
		if !one.span.Overlaps(span) {
			continue
		} else if one.ofAll {
			return nil, false
		}
		touching = append(touching, one)
	}
	return touching, true
}
