package bench

import (
	"fmt"
	"slices"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/check"
)

// inspect checks, with nothing in flight, the state that a phase's updates left.
func (r *trialRun) inspect(p Phase, active []*instance) error {
	r.oracle.Begin(nil)
	probes := r.probes(append(slices.Clip(p.Queries), rangeQuery), 0, checkedAnswers)
	expected := r.expect(probes)
	for _, inst := range active {
		for i := range probes {
			if inst.Kind.Answers&probes[i].kind == 0 {
				continue
			}
			var answer answer
			err := inst.index.ask(0, &answer, &probes[i])
			if err == nil {
				err = inst.verify(&probes[i], expected[i], answer)
			}
			if err != nil {
				return fmt.Errorf("%s, after %s: %w", inst.Label(), p.Work, err)
			}
		}
	}
	return nil
}

func (r *trialRun) expect(probes []probe) []*check.Expectation {
	expected := make([]*check.Expectation, min(len(probes), checkedAnswers))
	for i := range expected {
		expected[i] = probes[i].expect(r.oracle)
	}
	return expected
}

// judge verifies the answers that were kept from the instance's last turn.
func (inst *instance) judge(probes []probe, expected []*check.Expectation) error {
	for _, c := range inst.clients {
		for n, answer := range c.kept {
			if err := inst.verify(&probes[n], expected[n], answer); err != nil {
				return err
			}
		}
	}
	return nil
}

func (inst *instance) verify(p *probe, expected *check.Expectation, a answer) error {
	if err := p.verify(expected, a); err != nil {
		return fmt.Errorf("asked for %v: %w", p, err)
	}
	inst.tally().checked++
	return nil
}
