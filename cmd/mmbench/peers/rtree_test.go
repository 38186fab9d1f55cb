package main

import (
	"testing"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/benchtest"
)

func TestRTreeAnswersRightly(t *testing.T) { benchtest.Answers(t, rtreeKind) }
