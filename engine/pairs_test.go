package engine_test

import (
	"context"
	"errors"
	"math"
	"testing"

	"github.com/mmgrid/mmgrid/engine"
)

func TestBadPairsAreRefused(t *testing.T) {
	e := open(t, engine.Options{})
	for distance, v := range map[float64]engine.View{-1: e.Now(), math.NaN(): e.At(0), 1: e.During(0, 1).Gap(-1), 2: {}} {
		if _, err := collectAll(v.Pairs(distance)); !errors.Is(err, engine.ErrInvalid) {
			t.Errorf("a distance of %v gave %v", distance, err)
		}
	}
}

// Each of these joins has fifty million pairs.
func TestAJoinEndsWithItsLoopItsContextOrItsEngine(t *testing.T) {
	for name, view := range map[string]func(*engine.Engine) engine.View{
		"Now":           (*engine.Engine).Now,
		"At":            func(e *engine.Engine) engine.View { return e.At(0) },
		"During":        func(e *engine.Engine) engine.View { return e.During(0, 0) },
		"Predict":       func(e *engine.Engine) engine.View { return e.Predict(1) },
		"PredictDuring": func(e *engine.Engine) engine.View { return e.PredictDuring(0, 1) },
	} {
		t.Run(name, func(t *testing.T) {
			e := open(t, engine.Options{})
			check(t, e.UpdateBatch(fleet(10_000, 0)))
			for _, err := range view(e).Pairs(math.Inf(1)) {
				check(t, err)
				break
			}
			ends := func(v engine.View, end func(), want error) {
				var errs []error
				for _, err := range v.Pairs(math.Inf(1)) {
					end()
					errs = append(errs, err)
				}
				if len(errs) != 2 || errs[0] != nil || !errors.Is(errs[1], want) {
					t.Errorf("%d turns ended with %v, want 2 and %v", len(errs), errors.Join(errs...), want)
				}
			}
			ctx, cancel := context.WithCancel(t.Context())
			ends(view(e).Context(ctx), cancel, context.Canceled)
			ends(view(e), func() { _ = e.Close() }, engine.ErrClosed)
		})
	}
}
