//go:build unix

package main

import (
	"os/exec"
	"strings"
	"testing"
)

// TestTheRecipesRunAsShown finds mmgrid on the PATH, where TestMain puts it. A command of
// another program is skipped where that is missing.
func TestTheRecipesRunAsShown(t *testing.T) {
	t.Parallel()
	page, dir := readText(t, "../../docs/recipes.md"), t.TempDir()
	examples := consoleExamples(page)
	if len(examples) != strings.Count(page, "\n$ ") {
		t.Fatalf("%d examples were found, which is not all of them", len(examples))
	}
	for _, e := range examples {
		words := strings.Fields(e.command)
		t.Run(words[0]+" "+words[1], func(t *testing.T) {
			if _, err := exec.LookPath(words[0]); words[0] != "mmgrid" && (err != nil || testing.Short() && words[0] == "python") {
				t.Skipf("%s is missing, or too slow for a short run", words[0])
			}
			cmd := exec.CommandContext(t.Context(), "sh", "-c", "export GORACE=atexit_sleep_ms=0\n"+e.command)
			cmd.Dir = dir
			got, err := cmd.CombinedOutput()
			if strings.Contains(string(got), "ModuleNotFoundError") || strings.Contains(string(got), "ImportError") {
				t.Skipf("Python lacks a package:\n%s", got)
			}
			if err != nil || string(got) != e.output {
				t.Errorf("$ %sgives %v and\n%sand the page says\n%s", e.command, err, got, e.output)
			}
		})
	}
}
