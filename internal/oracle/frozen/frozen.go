package frozen

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const folder = "testdata/released"

// Check fails the test for each fact of a release that is not among facts.
func Check(t *testing.T, facts []string) {
	t.Helper()
	facts = slices.Compact(slices.Sorted(slices.Values(facts)))
	if release := os.Getenv("MMGRID_FREEZE"); release != "" {
		freeze(t, filepath.Join(folder, release+".txt"), facts)
	}
	lists, err := os.ReadDir(folder)
	if len(lists) == 0 {
		t.Fatalf("%s has no list of a release (%v)", folder, err)
	}
	for _, list := range lists {
		text, err := os.ReadFile(filepath.Join(folder, list.Name()))
		if len(text) == 0 {
			t.Fatalf("%s has no facts (%v)", list.Name(), err)
		}
		for line := range strings.Lines(string(text)) {
			fact := strings.TrimSpace(line)
			if _, holds := slices.BinarySearch(facts, fact); !holds {
				t.Errorf("true of release %s, and no longer: %s", strings.TrimSuffix(list.Name(), ".txt"), fact)
			}
		}
	}
}

func freeze(t *testing.T, path string, facts []string) {
	t.Helper()
	if _, err := os.Stat(path); err == nil {
		t.Fatalf("%s exists, and a release's list never changes", path)
	}
	if err := os.MkdirAll(folder, 0o777); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(strings.Join(facts, "\n")+"\n"), 0o666); err != nil {
		t.Fatal(err)
	}
}
