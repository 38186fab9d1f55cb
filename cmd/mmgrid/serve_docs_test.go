//go:build unix

package main

import (
	"bufio"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/mmgrid/mmgrid/internal/oracle/await"
)

// documentedAddress is replaced in every example by that of the test's server.
const documentedAddress = "127.0.0.1:7438"

type example struct{ command, output string }

// consoleExamples returns the commands of a page's console blocks. One goes on
// over further lines while a quote, a pipe or a here-document is open.
func consoleExamples(page string) (examples []example) {
	isOpen := func(command string) bool {
		return strings.Count(command, "'")%2 == 1 || strings.HasSuffix(command, "|\n") ||
			strings.Contains(command, "<<END") && !strings.HasSuffix(command, "\nEND\n")
	}
	for _, block := range regexp.MustCompile("(?s)```console\n(.*?)```").FindAllStringSubmatch(page, -1) {
		for line := range strings.Lines(block[1]) {
			if command, ok := strings.CutPrefix(line, "$ "); ok {
				examples = append(examples, example{command: command})
			} else if last := &examples[len(examples)-1]; isOpen(last.command) {
				last.command += line
			} else {
				last.output += line
			}
		}
	}
	return examples
}

func TestTheCurlExamplesRunAsShown(t *testing.T) {
	t.Parallel()
	for _, program := range []string{"curl", "python3"} {
		if _, err := exec.LookPath(program); err != nil {
			t.Skipf("there is no %s on the PATH", program)
		}
	}
	page := readText(t, "../../docs/server.md")
	examples := consoleExamples(page)
	if len(examples) == 0 || len(examples) != strings.Count(page, "curl -") {
		t.Fatalf("%d examples were found, which is not all of them", len(examples))
	}
	s := startServe(t)
	await.Watchdog(t, "every example ends, and a stream has the lines shown")
	boot := regexp.MustCompile(`(?m)^id: \w+-`)
	for _, e := range examples {
		if strings.Count(e.command, documentedAddress) != 1 {
			t.Fatalf("this does not ask %s: %s", documentedAddress, e.command)
		}
		command := strings.Replace(e.command, documentedAddress, s.url, 1)
		var got string
		if strings.Contains(command, "/v1/events") {
			got = followExample(s, command, strings.Count(e.output, "\n"))
		} else {
			text, err := shell(s, command).CombinedOutput()
			mustNot(t, err)
			got = string(text)
		}
		if boot.ReplaceAllString(got, "") != boot.ReplaceAllString(e.output, "") {
			t.Errorf("$ %sgives\n%sand the page says\n%s", e.command, got, e.output)
		}
	}
}

func shell(s *served, command string) *exec.Cmd {
	cmd := exec.CommandContext(s.Context(), "sh", "-c", command)
	cmd.Env = append(os.Environ(), "no_proxy=*")
	return cmd
}

// followExample returns the first lines of a stream, during which the ferry leaves.
func followExample(s *served, command string, lines int) (text string) {
	cmd := shell(s, "exec "+command)
	stdout, err := cmd.StdoutPipe()
	mustNot(s, err)
	mustNot(s, cmd.Start())
	s.Cleanup(func() { _ = cmd.Wait() }) // its context has killed it
	stream := bufio.NewReader(stdout)
	for i := range lines {
		line, err := stream.ReadString('\n')
		mustNot(s, err)
		if text += line; i == 0 {
			s.want(200, "POST /v1/reports", "id,time,lon,lat\nferry-1,2024-05-01T12:10:00Z,-74,40.71\n")
		}
	}
	return text
}
