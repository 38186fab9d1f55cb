//go:build unix

package main

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
)

// traceCases returns the folder of the real traces, and for each trace the
// arguments of the commands that the cases ask of it.
func traceCases(t *testing.T) (data string, cases map[string][][]string) {
	shared := os.Getenv("MMGRID_SHARED")
	if shared == "" {
		t.Skip("$MMGRID_SHARED does not name the real traces")
	}
	paths, err := filepath.Glob(filepath.Join(shared, "cases", "*.jsonl"))
	mustNot(t, err)
	cases = make(map[string][][]string)
	for _, path := range paths {
		for line := range strings.Lines(readText(t, path)) {
			var c struct {
				Args  []string
				Files map[string]string
			}
			if mustNot(t, json.Unmarshal([]byte(line), &c)); c.Files == nil {
				cases[c.Args[1]] = append(cases[c.Args[1]], c.Args)
			}
		}
	}
	if len(cases) == 0 {
		t.Fatalf("there is no case in %s", shared)
	}
	return filepath.Join(shared, "data"), cases
}

func readText(t *testing.T, path string) string {
	text, err := os.ReadFile(path)
	mustNot(t, err)
	return string(text)
}

// overHTTP spells a command, whose flags all have values, as a request.
func overHTTP(t *testing.T, data string, args []string) (line, body string) {
	method, values := http.MethodGet, url.Values{"format": {"csv"}}
	for flags := args[2:]; len(flags) > 0; flags = flags[1:] {
		name, value, joined := strings.Cut(strings.TrimLeft(flags[0], "-"), "=")
		if !joined {
			value, flags = flags[1], flags[1:]
		}
		if name == "polygon" {
			method, body = http.MethodPost, readText(t, filepath.Join(data, value))
		} else {
			values.Add(name, value)
		}
	}
	return method + " /v1/" + args[0] + "?" + values.Encode(), body
}

func TestRealTracesGiveTheCommandLinesAnswersAlsoAfterSIGKILL(t *testing.T) {
	t.Parallel()
	data, cases := traceCases(t)
	for trace, commands := range cases {
		t.Run(trace, func(t *testing.T) {
			t.Parallel()
			if isRaceBuild() { // which makes each command take most of a second
				commands = commands[:1]
			}
			answers := make([]string, len(commands))
			for i, args := range commands {
				cmd := exec.Command("mmgrid", args...)
				cmd.Dir = data
				text, err := cmd.Output()
				mustNot(t, err)
				answers[i] = string(text)
			}
			compare := func(when string, s *served) {
				for i, args := range commands {
					line, body := overHTTP(t, data, args)
					if got := s.want(200, line, body); got != answers[i] {
						t.Errorf("%s, %s gives\n%.500s\nand the command line\n%.500s", when, line, got, answers[i])
					}
				}
			}
			compare("preloaded", startServe(t, filepath.Join(data, trace)))

			dir := filepath.Join(t.TempDir(), "store")
			s := startServe(t, "--store", dir)
			s.want(200, "POST /v1/reports", readText(t, filepath.Join(data, trace)))
			compare("posted", s)
			s.stop(syscall.SIGKILL)
			compare("after SIGKILL", startServe(t, "--store", dir))
		})
	}
}

func TestSIGKILLDuringWritesLosesNothingAcknowledged(t *testing.T) {
	t.Parallel()
	const writers, leastEach = 4, 10
	dir := filepath.Join(t.TempDir(), "store")
	s := startServe(t, "--store", dir)
	s.want(204, "POST /v1/fences?name=depot&box=0,0,1,1", "")
	var acknowledged [writers]atomic.Int64
	var running sync.WaitGroup
	for w := range writers {
		running.Go(func() {
			for n := 0; ; n++ {
				row := fmt.Sprintf(`{"id":"bus-%d","time":%d,"lon":10,"lat":50}`, w, 1714564800+n)
				if status, _, err := s.try(http.MethodPost, "/v1/reports", strings.NewReader(row)); status != 200 || err != nil {
					return
				}
				acknowledged[w].Add(1)
			}
		})
	}
	s.await(fmt.Sprintf("/v1/within?count&from=%d", 1714564800+leastEach), fmt.Sprintf(`{"count":%d}`, writers))
	s.stop(syscall.SIGKILL)
	running.Wait()

	s = startServe(t, "--store", dir)
	s.await("/v1/fences", "depot")
	for w := range writers {
		n := acknowledged[w].Load()
		got := s.want(200, fmt.Sprintf("GET /v1/within?count&all&id=bus-%d&to=%d", w, 1714564800+n-1), "")
		if n < leastEach || got != fmt.Sprintf("{\"count\":%d}\n", n) {
			t.Errorf("bus-%d had %d reports acknowledged, and has %s", w, n, got)
		}
	}
}

func isRaceBuild() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}
