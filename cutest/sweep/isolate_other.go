//go:build !unix

package sweep

import "os/exec"

func isolate(*exec.Cmd) (release func()) { return func() {} }
