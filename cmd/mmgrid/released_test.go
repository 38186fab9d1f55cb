package main

import (
	"testing"

	"github.com/mmgrid/mmgrid/internal/oracle/frozen"
)

func TestReleasedCommandsAndFlagsStay(t *testing.T) { frozen.Check(t, frozen.Commands(rootCommand())) }
