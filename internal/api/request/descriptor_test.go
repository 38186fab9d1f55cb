package request

import (
	"cmp"
	"errors"
	"iter"
	"reflect"
	"slices"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
)

func TestEveryDescriptorIsComplete(t *testing.T) {
	for _, d := range descriptors {
		for fault, found := range map[string]bool{
			"shares its name with another":        d.Kind.Descriptor() != d,
			"cannot run":                          d.run == nil,
			"needs exactly one of order and fold": (d.order == nil) == (d.fold == nil),
			"has a command without help":          !d.unlisted && (d.Summary == "" || d.Details == "" || d.Examples == ""),
			"has a command without output":        !d.unlisted && d.columns == nil && !d.Summarizes,
		} {
			if found {
				t.Errorf("%s %s", d.Kind, fault)
			}
		}
		if format, ok := d.Param("format"); ok && slices.Contains(format.Choices, "geojson") != (d.Geometry != NoGeometry) {
			t.Errorf("%s must offer GeoJSON exactly if it has a geometry", d.Kind)
		}
	}
}

func TestADescriptorIsAllThatANewKindNeeds(t *testing.T) {
	defer func(usual []*Descriptor) { descriptors = usual }(descriptors)
	descriptors = append(slices.Clone(descriptors), &Descriptor{
		Command: Command{Kind: "latest", Params: []Param{kParam}},
		run: func(a *answer) error {
			return emitSorted(a, a.view.Reports(), func(r geo.Report) (Row, error) { return reportRow(a.Engine.Name(r.ID), r), nil })
		},
		columns: always(idColumn, timeColumn),
		order:   func(a, b *Row) int { return cmp.Or(cmp.Compare(b.Time, a.Time), CompareNames(a.ID, b.ID)) },
	})
	r := mustParse(t, "latest?k=25")
	var answers []iter.Seq2[Row, error]
	for _, shard := range fleetOn(t, 3) {
		answers = append(answers, shard.Answer(t.Context(), r))
	}
	want := mustCollect(t, fleetOn(t, 1)[0].Answer(t.Context(), mustParse(t, "within")))
	slices.SortStableFunc(want, func(a, b Row) int { return cmp.Compare(b.Time, a.Time) })
	if got := mustCollect(t, r.Merge(answers...)); !reflect.DeepEqual(got, want[:r.K]) {
		t.Errorf("got %v, want %v", got, want[:r.K])
	}
	if commands := Commands(); commands[len(commands)-1].Kind != r.Kind || len(r.Columns()) != 2 {
		t.Errorf("the kind has no command, or the wrong columns: %v", r.Columns())
	}
}

func TestARasterHasNoCommandAndRefusesABadGrid(t *testing.T) {
	if slices.ContainsFunc(Commands(), func(c Command) bool { return c.Kind == Raster }) {
		t.Error("a raster has a command")
	}
	local, box := fleetOn(t, 1)[0], new(geo.Earth.Bounds())
	for _, r := range []Request{
		{Kind: Raster, Grid: Grid{1, 1}},
		{Kind: Raster, Box: box, Grid: Grid{0, 1}},
		{Kind: Raster, Box: box, Grid: Grid{1, MaxGridSide + 1}},
	} {
		_, err := collect(local.Answer(t.Context(), &r))
		if _, ok := errors.AsType[*Error](err); !ok {
			t.Errorf("%+v: got %v", r, err)
		}
	}
}
