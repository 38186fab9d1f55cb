package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// output runs the program in this process and returns its standard output.
func output(t *testing.T, args ...string) string {
	t.Helper()
	var stdout, stderr strings.Builder
	root := rootCommand()
	root.SetArgs(args)
	root.SetOut(&stdout)
	root.SetErr(&stderr)
	if err := root.ExecuteContext(t.Context()); err != nil {
		t.Fatalf("%q: %v\n%s", args, err, &stderr)
	}
	return stdout.String()
}

// A knownCase is a query about a real trace, whose name is its second argument.
type knownCase struct {
	Args  []string
	Files map[string]string
}

func (c knownCase) has(flags ...string) bool {
	return slices.ContainsFunc(c.Args, func(arg string) bool {
		name, _, _ := strings.Cut(arg, "=")
		return slices.Contains(flags, name)
	})
}

func TestAReopenedStoreAnswersAsItsRealTraceDoes(t *testing.T) {
	shared := os.Getenv("MMGRID_SHARED")
	if shared == "" {
		t.Skip("MMGRID_SHARED does not name the folder of real traces")
	}
	paths, _ := filepath.Glob(filepath.Join(shared, "cases", "*.jsonl"))
	stores, compared := t.TempDir(), 0
	t.Chdir(filepath.Join(shared, "data"))
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		for line := range strings.Lines(string(text)) {
			var c knownCase
			if err := json.Unmarshal([]byte(line), &c); err != nil {
				t.Fatal(err)
			}
			// On a store, an age alone counts back from the clock.
			if c.Files != nil || c.has("--max-age") && !c.has("--at", "--predict") {
				continue
			}
			store := filepath.Join(stores, c.Args[1])
			if _, err := os.Stat(store); err != nil {
				output(t, "load", c.Args[1], "--store", store)
			}
			want := output(t, c.Args...)
			if got := output(t, slices.Concat(c.Args[:1], []string{store}, c.Args[2:])...); got != want {
				t.Errorf("%q: the store gives\n%.500s\nand the file\n%.500s", c.Args, got, want)
			}
			compared++
		}
	}
	if compared == 0 {
		t.Error("there are no cases")
	}
}
