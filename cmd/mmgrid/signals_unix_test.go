//go:build unix

package main

import (
	"bytes"
	"context"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"
)

func TestAClosedPipeEndsTheProgramQuietly(t *testing.T) {
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	r.Close()
	defer w.Close()
	var stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), "mmgrid", "within", "testdata/files/ships.csv")
	cmd.Stdout, cmd.Stderr = w, &stderr
	if err := cmd.Run(); err != nil || stderr.Len() > 0 {
		t.Errorf("got %v and %q", err, &stderr)
	}
}

func TestAnInterruptEndsAWaitForInput(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute) // which kills a program that goes on waiting
	defer cancel()
	var stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, "mmgrid", "within", "-")
	cmd.Stderr = &stderr
	in, err := cmd.StdinPipe()
	if err != nil {
		t.Fatal(err)
	}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	// More than a pipe holds, so the program is reading when the write returns.
	if _, err := in.Write([]byte("id,time,lon,lat\n" + strings.Repeat("1,2024-05-01T12:00:00Z,5,5\n", 50_000))); err != nil {
		t.Fatal(err)
	}
	if err := cmd.Process.Signal(os.Interrupt); err != nil {
		t.Fatal(err)
	}
	if err := cmd.Wait(); cmd.ProcessState.ExitCode() != 130 || stderr.String() != "mmgrid: interrupted\n" {
		t.Errorf("got %v and %q", err, &stderr)
	}
}
