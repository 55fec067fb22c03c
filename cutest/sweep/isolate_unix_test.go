//go:build unix

package sweep_test

import (
	"bufio"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/sqpkit/sqpkit/cutest/sweep"
)

// The solver is a script with a child. Both hold a named pipe open, which therefore ends
// only when both have gone.
func TestKilledSweepLeavesNoSolver(t *testing.T) {
	const variable = "SWEEP_TEST_PIPE"
	if os.Getenv(variable) != "" {
		script := `exec >"$` + variable + `"; (echo running; sleep 30; echo survived) & wait`
		_, err := sweep.Command("/bin/sh", "-c", script)(t.Context(), &sweep.Job{TimeLimit: time.Hour})
		t.Fatalf("the solver ended with %v", err)
	}
	path := filepath.Join(t.TempDir(), "pipe")
	if err := syscall.Mkfifo(path, 0o600); err != nil {
		t.Fatal(err)
	}
	parent := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
	parent.Env = append(os.Environ(), variable+"="+path)
	if err := parent.Start(); err != nil {
		t.Fatal(err)
	}
	pipe, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = pipe.Close() }()
	output := bufio.NewReader(pipe)
	if line, err := output.ReadString('\n'); line != "running\n" {
		t.Errorf("the solver said %q: %v", line, err)
	}
	if err := parent.Process.Kill(); err != nil || parent.Wait() == nil {
		t.Fatalf("the sweep was not killed: %v", err)
	}
	if rest, err := io.ReadAll(output); len(rest) > 0 || err != nil {
		t.Errorf("after the sweep's end the solver said %q: %v", rest, err)
	}
}
