package sweep

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/internal/command/jsondoc"
	"github.com/sqpkit/sqpkit/internal/format/textfile"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// Job is a case that has been read.
type Job struct {
	Case
	Problem   nlp.Problem
	TimeLimit time.Duration
}

// Solver solves one job. Several calls may run at once. Of the result, a sweep
// uses the status, X, Y, Z, the objective, the counts and the elapsed time.
type Solver func(context.Context, *Job) (*framework.Result, error)

// InProcess calls [framework.Solve] with new settings for each job, or with the
// defaults if settings is nil. Unlike [Command], it cannot survive running out
// of memory.
func InProcess(settings func() *framework.Settings) Solver {
	return func(ctx context.Context, job *Job) (*framework.Result, error) {
		var s framework.Settings
		if settings != nil {
			s = *cmp.Or(settings(), &s)
		}
		s.TimeLimit = job.TimeLimit
		result, err := framework.Solve(ctx, job.Problem, &s)
		if err != nil {
			return nil, refusal{err}
		}
		return result, nil
	}
}

// Command runs each job in a process of its own, as
//
//	program args… solve FILE --param … --time-limit … --json
//
// The program must answer as `sqp solve` does.
func Command(program string, args ...string) Solver {
	return func(ctx context.Context, job *Job) (*framework.Result, error) {
		cmd := exec.CommandContext(ctx, program, slices.Concat(args, job.arguments())...)
		stdout, stderr := capped{room: textfile.MaxSize}, capped{room: 4096}
		cmd.Stdout, cmd.Stderr = &stdout, &stderr
		cmd.WaitDelay = time.Second // for a child that outlives the program and holds its pipes
		defer isolate(cmd)()
		err := cmd.Run()
		message := strings.TrimSpace(stderr.data.String())
		switch exit := cmd.ProcessState.ExitCode(); {
		case exit == jsondoc.ExitOK || exit == jsondoc.ExitUnsolved && stdout.data.Len() > 0:
			return decodeResult(stdout.data.Bytes())
		case exit == jsondoc.ExitRefused && message != "" && !strings.Contains(message, "goroutine "):
			return nil, refusal{errors.New(message)} // a Go panic has the same exit status
		case message != "":
			return nil, fmt.Errorf("%w: %s", err, message)
		}
		return nil, err
	}
}

func (job *Job) arguments() []string {
	source := job.Source
	if strings.HasPrefix(source, "-") {
		source = "./" + source
	}
	args := []string{"solve", source}
	for _, param := range job.Params {
		args = append(args, "--param", param.String())
	}
	return append(args, "--time-limit", strconv.FormatFloat(job.TimeLimit.Seconds(), 'f', -1, 64)+"s", "--json")
}

func decodeResult(data []byte) (*framework.Result, error) {
	d, err := jsondoc.Decode[jsondoc.Result](&textfile.File{Name: "the output", Data: data})
	if err != nil {
		return nil, err
	}
	if d.Status == nlp.Unsolved {
		return nil, errors.New("the output has no status")
	}
	return &framework.Result{
		Point: qp.Point{X: d.X, Y: d.Y, Z: d.Z}, Status: d.Status, Objective: float64(d.Objective),
		Iterations: d.Iterations, Evaluations: framework.Evaluations(d.Evaluations),
		Elapsed: time.Duration(d.Seconds * float64(time.Second)),
	}, nil
}

// capped keeps the beginning of a stream, however long that is.
type capped struct {
	data bytes.Buffer
	room int
}

func (c *capped) Write(p []byte) (int, error) {
	c.data.Write(p[:min(len(p), c.room-c.data.Len())])
	return len(p), nil
}
