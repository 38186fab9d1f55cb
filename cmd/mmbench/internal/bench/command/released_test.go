package command

import (
	"testing"

	"github.com/mmgrid/mmgrid/internal/oracle/frozen"
)

func TestReleasedCommandsAndFlagsStay(t *testing.T) {
	mmbench := &invocation{Program: Program{Version: "devel", Kinds: Kinds()}}
	facts := frozen.Commands(mmbench.commands())
	for _, kind := range mmbench.Kinds {
		facts = append(facts, "mmbench --index "+kind.Name)
	}
	frozen.Check(t, facts)
}
