package main

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"mmgrid": main}) }

// scripts returns how to run the scripts in dir. Each starts with the files of
// testdata/files, and has three more commands:
//
//	status N ARG...   runs mmgrid and wants that exit status
//	damage DIR        flips a bit in the middle of the largest file under DIR
//	holds DIR TEXT    wants the text in some file of DIR
func scripts(dir string) testscript.Params {
	return testscript.Params{
		Dir: dir,
		Setup: func(env *testscript.Env) error {
			env.Setenv("GORACE", "atexit_sleep_ms=0") // or the race detector holds up each exit for a second
			return os.CopyFS(env.WorkDir, os.DirFS("testdata/files"))
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"status": status, "damage": damage, "holds": holds},
	}
}

func status(ts *testscript.TestScript, _ bool, args []string) {
	got := 0
	if err := ts.Exec("mmgrid", args[1:]...); err != nil {
		exit, ok := err.(interface{ ExitCode() int })
		if !ok {
			ts.Fatalf("%v", err)
		}
		got = exit.ExitCode()
	}
	if strconv.Itoa(got) != args[0] || strings.Contains(ts.ReadFile("stderr"), "goroutine ") {
		ts.Fatalf("exit status %d, want %s and no panic", got, args[0])
	}
}

func damage(ts *testscript.TestScript, _ bool, args []string) {
	var path string
	var largest []byte
	ts.Check(filepath.WalkDir(ts.MkAbs(args[0]), func(name string, entry os.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			if content := ts.ReadFile(name); len(content) > len(largest) {
				path, largest = name, []byte(content)
			}
		}
		return err
	}))
	largest[len(largest)/2] ^= 1
	ts.Check(os.Chmod(path, 0o600))
	ts.Check(os.WriteFile(path, largest, 0o600))
}

func holds(ts *testscript.TestScript, negated bool, args []string) {
	found := false
	ts.Check(filepath.WalkDir(ts.MkAbs(args[0]), func(name string, entry os.DirEntry, err error) error {
		found = found || err == nil && !entry.IsDir() && strings.Contains(ts.ReadFile(name), args[1])
		return err
	}))
	if found == negated {
		ts.Fatalf("%q in %s: found is %v", args[1], args[0], found)
	}
}

func TestScripts(t *testing.T) { testscript.Run(t, scripts("testdata/script")) }

func TestEveryExampleInHelpRuns(t *testing.T) {
	dir := t.TempDir()
	for _, cmd := range rootCommand().Commands() {
		if cmd.Example == "" {
			t.Errorf("%s has no example", cmd.Name())
		}
		if cmd.GroupID == "" || cmd.Name() == "serve" {
			continue // too long for here, or not for a script
		}
		var script string
		if strings.Contains(cmd.Example, " fleet") {
			script = "mmgrid load ships.csv --store fleet\n"
		}
		script += strings.ReplaceAll(cmd.Example, `"`, `'`) + "\n"
		if err := os.WriteFile(filepath.Join(dir, cmd.Name()+".txtar"), []byte(script), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	testscript.Run(t, scripts(dir))
}
