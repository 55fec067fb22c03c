//go:build unix

package sweep

import (
	"cmp"
	"os/exec"
	"syscall"
)

// isolate gives a command a process group of its own. Ctrl-C then reaches only
// the sweep, which would otherwise record the solves that it cut short; and
// killing a wrapper script kills its solver too.
//
// A shell leads the group. It waits on a pipe from this process, and kills the group when
// that closes: at release, or however this process ends.
func isolate(cmd *exec.Cmd) (release func()) {
	group := &syscall.SysProcAttr{Setpgid: true}
	cmd.SysProcAttr = group
	cmd.Cancel = func() error { return syscall.Kill(-cmp.Or(group.Pgid, cmd.Process.Pid), syscall.SIGKILL) }

	guard := exec.Command("/bin/sh", "-c", "read _; kill -s KILL 0")
	guard.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	pipe, err := guard.StdinPipe()
	if err != nil || guard.Start() != nil { // without a shell, the command leads its own group
		return func() {}
	}
	group.Pgid = guard.Process.Pid
	return func() {
		_ = pipe.Close()
		_ = guard.Wait() // it has killed itself
	}
}
