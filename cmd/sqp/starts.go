package main

import (
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/internal/command/jsondoc"
	"github.com/sqpkit/sqpkit/multistart"
	"github.com/sqpkit/sqpkit/nlp"
)

// outcome is the result of one solve or, with --starts, the best of several with the work
// of them all.
type outcome struct {
	*framework.Result
	search *multistart.Result // nil after one solve
}

// solve solves p with the given settings and, as --starts asks, from other starts too, which
// are not logged. again makes p anew.
func (f *solverFlags) solve(ctx context.Context, cmd *cobra.Command, p nlp.Problem, again func() (nlp.Problem, error), first *framework.Settings) (outcome, error) {
	if f.starts == 1 {
		result, err := framework.Solve(ctx, p, first)
		return outcome{Result: result}, err
	}
	bar := newBar(cmd.ErrOrStderr(), f.starts, false)
	search, err := multistart.Solve(ctx, firstThen(p, again), &multistart.Settings{
		Starts: f.starts, Seed: f.seed, TimeLimit: f.timeLimit,
		Local: func() *framework.Settings {
			settings := first
			first = f.settings()
			return settings
		},
		Progress: func(done int, best *framework.Result) {
			if bar != nil {
				bar.Describe(fmt.Sprintf("best %.8g", best.Objective))
				_ = bar.Set(done) // as in printf
			}
		},
	})
	if bar != nil {
		_ = bar.Clear() // as in printf
	}
	if err != nil {
		return outcome{}, err
	}
	best := *search.Best
	best.Iterations, best.InnerIterations, best.Evaluations, best.Elapsed = search.Iterations, search.InnerIterations, search.Evaluations, search.Elapsed
	return outcome{&best, search}, nil
}

// firstThen returns a function that gives p once, and after that what again makes.
func firstThen(p nlp.Problem, again func() (nlp.Problem, error)) func() (nlp.Problem, error) {
	return func() (nlp.Problem, error) {
		first := p
		if p = nil; first == nil {
			return again()
		}
		return first, nil
	}
}

// addSolutions lists the distinct solutions of a search in its document.
func (o outcome) addSolutions(d *jsondoc.Result) {
	if o.search == nil {
		return
	}
	d.Starts = o.search.Starts
	for _, s := range o.search.Solutions {
		d.Solutions = append(d.Solutions, jsondoc.Solution{Status: s.Status, Objective: jsondoc.Number(s.Objective), X: s.X, Count: s.Count})
	}
}

func (o outcome) printSolutions(w io.Writer) {
	if o.search == nil {
		return
	}
	solutions := o.search.Solutions
	printf(w, "\n%s led to %s\n", count(o.search.Starts, "start"), count(len(solutions), "distinct solution"))
	for _, s := range solutions[:min(len(solutions), mostListed)] {
		printf(w, "%20.12g   %v, from %s\n", s.Objective, s.Status, count(s.Count, "start"))
	}
	if more := len(solutions) - mostListed; more > 0 {
		printf(w, "and %d more: --out or --json gives them all\n", more)
	}
}
