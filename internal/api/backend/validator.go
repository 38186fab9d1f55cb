package backend

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/catalog/names"
	"github.com/mmgrid/mmgrid/internal/catalog/tags"
	"github.com/mmgrid/mmgrid/internal/feature/fence"
	"github.com/mmgrid/mmgrid/internal/feature/text"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// A Validator finds the writes that an engine would refuse, without an engine. A
// backend needs that wherever the engine's own refusal would come too late: after the
// write has been acknowledged, or after a part of it has been made. A front end
// validates nothing.
//
// Its errors have the code [Invalid]. It cannot see a limit that depends on what is
// stored, such as that on all the tags of an object.
type Validator struct {
	Space *fixed.Space
	// MaxAhead is how far after Now a write may be dated. Zero leaves that to the engine.
	MaxAhead time.Duration
	Now      geo.Time
}

// Row returns why row i of b is refused as a whole, or nil.
func (v *Validator) Row(b *write.Batch, i int) error {
	var row fixed.Row
	if err := v.Space.Pack(&row, &b.Reports[i]); err != nil {
		return invalid(err)
	}
	if err := v.checkAhead(row.Time); err != nil {
		return invalid(err)
	}
	if err := checkColumns(b, i); err != nil {
		return err
	}
	for at := range b.Values {
		if cell := b.Values[at].Value(i); cell.Kind != geo.KindAbsent {
			if err := engine.CheckValue(cell); err != nil {
				return invalid(err)
			}
		}
	}
	if b.IsNamed(i) {
		return invalid(names.Check(b.Names[i]))
	}
	return nil
}

// checkColumns is the part of [Validator.Row] that an engine would check only after it
// has stored the row's report. A new column is checked here.
func checkColumns(b *write.Batch, i int) error {
	if len(b.Tags) == 0 {
		return nil
	}
	return invalid(cmp.Or(CheckTagCount(b.Tags[i]), tags.Check(b.Tags[i])))
}

// Note clears the text of row i unless it makes a note, and returns why if it is
// refused and not merely blank. The row then counts as bad, though its report stays.
func (v *Validator) Note(b *write.Batch, i int) (err error) {
	if hasNote(b, i) {
		if err = text.Check(b.Texts[i]); err == nil {
			return nil
		}
	}
	if len(b.Texts) > 0 {
		b.Texts[i] = ""
	}
	return invalid(err)
}

func hasNote(b *write.Batch, i int) bool {
	return len(b.Texts) > 0 && strings.TrimSpace(b.Texts[i]) != ""
}

// Change returns why c is refused, or nil.
func (v *Validator) Change(c Change) error {
	err := cmp.Or(names.Check(c.ID), fixed.CheckTime(c.Time), tags.Check(c.Tags))
	switch c.Op {
	case Forget, Erase, Tag, Untag, Expire, Persist:
	case Remove:
		err = cmp.Or(err, v.checkAhead(c.Time))
	case Set:
		_, badCondition := c.condition()
		err = cmp.Or(err, checkValues(c.Values), badCondition, v.checkAhead(c.Time))
	case Note:
		err = cmp.Or(err, v.Space.Check(c.Point), text.Check(c.Text), v.checkAhead(c.Time))
	default:
		return c.Op.unknown()
	}
	return invalid(err)
}

func checkValues(values []geo.Value) error {
	columns := make([]geo.Column, len(values))
	for i, value := range values {
		if err := engine.CheckValue(value); err != nil {
			return err
		}
		columns[i].Name = value.Name
	}
	return engine.CheckColumns(0, columns)
}

// Fences returns the fences in their prepared form, or why one is refused.
func (v *Validator) Fences(fences []engine.Fence) (prepared []*fence.Fence, err error) {
	prepared = make([]*fence.Fence, len(fences))
	for i, f := range fences {
		if prepared[i], err = fence.New(v.Space, f.Name, f.Region, f.Tags, f.Where.String()); err != nil {
			return nil, invalid(cmp.Or(f.Where.Err(), err))
		}
	}
	return prepared, nil
}

// CheckTagCount refuses a list of more tags than an object can carry.
func CheckTagCount(words []string) error {
	if len(words) > tags.MaxPerObject {
		return Errorf(Invalid, "there are %d tags, and the limit is %d", len(words), tags.MaxPerObject)
	}
	return nil
}

func (v *Validator) checkAhead(t geo.Time) error {
	if v.MaxAhead > 0 && t > v.Now+geo.Time(v.MaxAhead.Milliseconds()) {
		return fmt.Errorf("time %v is more than %v ahead of the clock (%v); is it in milliseconds, and in the right zone?", t, v.MaxAhead, v.Now)
	}
	return nil
}

// invalid gives err, unless it is nil, the code [Invalid].
func invalid(err error) error {
	if err == nil {
		return nil
	}
	return &Error{Invalid, err.Error()}
}
