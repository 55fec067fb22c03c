package main

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/sqpkit/sqpkit/internal/command/jsondoc"
	"github.com/sqpkit/sqpkit/qp"
)

// sequenceVerb holds the flags of `sqp sequence`.
type sequenceVerb struct {
	solver *solverFlags
	repeat int
	json   bool
}

func newSequence(solver *solverFlags) *cobra.Command {
	v := &sequenceVerb{solver: solver}
	cmd := &cobra.Command{
		Use:   "sequence FILE",
		Short: "Solve a series of QPs that share H and A, each from the one before",
		Long: `Solve a series of problems: minimise x'Hx/2 + g'x within limits on x and on Ax.
FILE is JSON, gzipped or not:

  {"H": [[2, 0], [0, 2]], "A": [[1, 1]],
   "steps": [{"g": [1, 0], "x_lower": [0, null], "x_upper": [],
              "c_lower": [1], "c_upper": [1]}]}

A limit that is null or left out is infinite. The first step's time includes
set-up. --tolerance, --max-iterations and --time-limit apply to each step. The
exit status is 0 once every step has been run, whatever their statuses.`,
		Example: "  sqp sequence series.json\n  sqp sequence series.json.gz --qp online --repeat 15 --json",
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) != 1 {
				return fmt.Errorf("sequence takes one FILE, not %d (see %q)", len(args), cmd.CommandPath()+" --help")
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error { return v.run(cmd, args[0]) },
	}
	cmd.Flags().IntVar(&v.repeat, "repeat", 1, "run the series `N` times, each on a new solver, and give each step's least time")
	cmd.Flags().BoolVar(&v.json, "json", false, "print the results as JSON")
	return cmd
}

func (v *sequenceVerb) run(cmd *cobra.Command, path string) error {
	if v.repeat < 1 {
		return fmt.Errorf("--repeat is %d, want at least 1", v.repeat)
	}
	problems, err := jsondoc.ReadSequence(path)
	if err != nil {
		return err
	}
	ctx, stop := interruptible(cmd.Context())
	defer stop()

	steps, done := make([]jsondoc.StepResult, len(problems)), 0
	for round := 0; round == 0 || round < v.repeat && ctx.Err() == nil; round++ {
		ran, err := v.runSeries(ctx, steps, problems, round == 0)
		if err != nil {
			return fmt.Errorf("%s: steps[%d]: %w", path, ran, err)
		}
		done = max(done, ran)
	}
	if !v.json {
		printSteps(cmd.OutOrStdout(), steps[:done])
	} else if err := jsondoc.Write(cmd.OutOrStdout(), &jsondoc.SequenceResult{Steps: steps[:done]}); err != nil {
		return err
	}
	if ctx.Err() != nil {
		return errUnsolved
	}
	return nil
}

// runSeries solves the problems on a new solver, until ctx ends, and returns how
// many it ran. The first round gives the results; later ones only better times.
func (v *sequenceVerb) runSeries(ctx context.Context, steps []jsondoc.StepResult, problems []qp.Problem, first bool) (int, error) {
	f := v.solver
	solver := f.qp.value(f, f.kkt.value())
	var r qp.Result
	settings := &qp.Settings{Tolerance: f.tolerance, MaxIterations: f.maxIterations}
	solve := solver.Solve
	epoch := time.Now() // a time since it takes one reading of the clock, where Now takes two
	for k := range problems {
		stepCtx, cancel := ctx, func() {}
		if f.timeLimit > 0 {
			stepCtx, cancel = context.WithTimeout(ctx, f.timeLimit)
		}
		began := time.Since(epoch)
		err := solve(stepCtx, &r, &problems[k], settings)
		seconds := (time.Since(epoch) - began).Seconds()
		if cancel(); err != nil {
			return k, err
		}
		if first {
			steps[k] = jsondoc.StepResult{
				Status: r.Status, Objective: jsondoc.Number(r.Objective), X: append(jsondoc.Vector{}, r.X...),
				Iterations: r.Iterations, Seconds: seconds,
			}
		} else if r.Status == steps[k].Status {
			steps[k].Seconds = min(steps[k].Seconds, seconds)
		}
		if ctx.Err() != nil {
			return k + 1, nil
		}
		if settings.Start = &r.Point; k == 0 {
			if resolver, ok := solver.(qp.Resolver); ok {
				solve = resolver.Resolve
			}
		}
	}
	return len(problems), nil
}

func printSteps(w io.Writer, steps []jsondoc.StepResult) {
	printf(w, "%6s  %-15s %17s %10s %12s\n", "step", "status", "objective", "iterations", "microseconds")
	total, worst := 0.0, 0.0
	for k, s := range steps {
		printf(w, "%6d  %-15v %17.10e %10d %12.2f\n", k, s.Status, float64(s.Objective), s.Iterations, 1e6*s.Seconds)
		if k > 0 {
			total, worst = total+s.Seconds, max(worst, s.Seconds)
		}
	}
	if hot := len(steps) - 1; hot > 0 {
		printf(w, "\nhot steps: mean %.2f, worst %.2f microseconds\n", 1e6*total/float64(hot), 1e6*worst)
	}
}
