package fence

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/catalog/tags"
	"github.com/mmgrid/mmgrid/internal/feature/values"
	"github.com/mmgrid/mmgrid/internal/feature/zone"
	"github.com/mmgrid/mmgrid/internal/model/condition"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/shape"
)

// The limits of a Set.
const (
	MaxFences     = 1_000_000
	MaxVertices   = 10_000_000 // in all its polygons together
	MaxNameLength = 256        // bytes
	MaxTags       = 16         // of one fence
	// MaxStored bounds the bytes of all names, tags and vertices, so that one
	// record of the store can hold them.
	MaxStored = 512 << 20
)

// A Fence is a named region of one space. It is immutable once it is in a [Set].
type Fence struct {
	Name string
	Tags []string // ascending and distinct
	// Where is the text of its condition, or "".
	Where string

	predicate *values.Predicate // of that
	stored    []byte            // its name, tags and region as given; see Encode
	vertices  int
	zone      zone.Zone // set by prepare
}

// New checks a fence, which [Set.Put] will index. It keeps no reference to the region
// or the tags. where is the text of a condition, or "".
func New(space *fixed.Space, name string, region geo.Region, words []string, where string) (*Fence, error) {
	if err := checkName(name); err != nil {
		return nil, err
	}
	f := &Fence{Name: strings.Clone(name), Tags: tags.With(nil, words)}
	if len(f.Tags) > MaxTags {
		return nil, fmt.Errorf("fence %q has %d tags and the limit is %d; use fewer", name, len(f.Tags), MaxTags)
	}
	if err := cmp.Or(shape.Check(space, region), tags.Check(words)); err != nil {
		return nil, fmt.Errorf("fence %q: %w", name, err)
	}
	if where != "" {
		tree, err := condition.Parse(where)
		if err != nil {
			return nil, fmt.Errorf("fence %q: %w", name, err)
		}
		f.Where, f.predicate = tree.String(), values.Compile(tree)
	}
	f.stored, f.vertices = encode(name, f.Tags, f.Where, region), Vertices(region)
	return f, nil
}

// prepare indexes the region, or gives up as [shape.PrepareUntil] does.
func (f *Fence) prepare(space *fixed.Space, stopped func() bool) error {
	region := f.Region()
	s, err := shape.PrepareUntil(space, region, stopped)
	if err == nil {
		f.zone = zone.New(space, region, s)
	}
	return err
}

// memory returns the bytes that a prepared fence holds.
func (f *Fence) memory() int64 {
	const fixedBytes = 192 // the struct, and the rounding of its name
	bytes := fixedBytes + int64(len(f.Name)) + shape.SliceBytes(f.Tags) + shape.SliceBytes(f.stored) + f.zone.Memory()
	const predicateBytes = 16 // for each byte of its text
	bytes += predicateBytes * int64(len(f.Where))
	for _, tag := range f.Tags {
		bytes += int64(len(tag))
	}
	return bytes
}

func checkName(name string) error {
	switch {
	case name == "":
		return errors.New("a fence has no name; give it one")
	case len(name) > MaxNameLength:
		return fmt.Errorf("fence name %.20q... has %d bytes and the limit is %d; shorten it", name, len(name), MaxNameLength)
	case !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl):
		return fmt.Errorf("fence name %q is not UTF-8 without control characters; rename it", name)
	}
	return nil
}

// Vertices returns the number of a region's vertices, which only a polygon has.
func Vertices(region geo.Region) (n int) {
	polygon, _ := byValue(region).(geo.Polygon)
	for _, part := range polygon {
		n += len(part.Outline)
		for _, hole := range part.Holes {
			n += len(hole)
		}
	}
	return n
}

// byValue follows a pointer to a region, which is a region too.
func byValue(region geo.Region) geo.Region {
	switch r := region.(type) {
	case *geo.Box:
		return follow(r)
	case *geo.Circle:
		return follow(r)
	case *geo.Polygon:
		return follow(r)
	}
	return region
}

func follow[R geo.Region](r *R) geo.Region {
	if r == nil {
		return nil
	}
	return *r
}

func (f *Fence) equal(o *Fence) bool { return bytes.Equal(f.stored, o.stored) }
