// Package sweep runs a solver over a set of problems, and keeps a table with one
// row for each.
//
// No solver is taken at its word. A row counts as solved only if the status is
// optimal and the three [nlp.Residuals], computed again here from the returned
// point and multipliers, are within the tolerance.
package sweep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"time"

	"github.com/sqpkit/sqpkit/internal/command/jsondoc"
	"github.com/sqpkit/sqpkit/internal/command/load"
	"github.com/sqpkit/sqpkit/internal/format/textfile"
	"github.com/sqpkit/sqpkit/nlp"
)

// Case is a problem to run.
type Case struct {
	Source string // a file, or the name of a built-in problem
	Params []nlp.Param

	_ struct{} // literals must name their fields, so that more can be added
}

// Key identifies a case in a table, wherever its file lies.
type Key struct {
	Problem string // the file's name without its folder
	Params  string // each as NAME=VALUE, between spaces
}

// Key returns the key of c's row.
func (c Case) Key() Key {
	words := make([]string, len(c.Params))
	for k, p := range c.Params {
		words[k] = p.String()
	}
	return Key{textfile.Printable(filepath.Base(c.Source)), textfile.Printable(strings.Join(words, " "))}
}

// Settings control a sweep. The zero value gives the defaults.
type Settings struct {
	// Solver is what to run. The default is [InProcess] with default settings.
	Solver Solver
	// Label names the solver in the rows. The default is "sqp".
	Label string
	// Workers is the number of solves at a time. The default is 1, which gives
	// the most reliable times.
	Workers int
	// TimeLimit is for each solve. The default is a minute. A solver that
	// overruns it by half, and by five seconds, is given up as hung.
	TimeLimit time.Duration
	// Tolerance bounds the residuals of a solved row. The default is 1e-6.
	Tolerance float64

	// MinSize and MaxSize, if not zero, select by variables plus rows.
	MinSize, MaxSize int
	// Classification, if not nil, selects by a SIF file's classification.
	Classification *regexp.Regexp

	grace time.Duration // the five seconds
}

// Run solves the cases. As each ends it calls done, from one goroutine at a
// time, with the case's row, or with nil if the settings do not select it.
//
// A case that is refused, crashes or hangs gets a row that says so. Run fails
// only if done does, or if ctx ends; the solves that this cuts short get no row.
func Run(ctx context.Context, cases []Case, settings *Settings, done func(Case, *Row) error) error {
	s, err := settings.resolved()
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	var (
		workers sync.WaitGroup
		report  sync.Mutex
		queue   = make(chan Case, len(cases))
	)
	for _, c := range cases {
		queue <- c
	}
	close(queue)
	for range min(s.Workers, len(cases)) {
		workers.Go(func() {
			for c := range queue {
				if ctx.Err() != nil {
					return
				}
				row := s.run(ctx, c)
				report.Lock()
				if ctx.Err() == nil {
					if err := done(c, row); err != nil {
						cancel(err)
					}
				}
				report.Unlock()
			}
		})
	}
	workers.Wait()
	return context.Cause(ctx)
}

func (s *Settings) resolved() (*Settings, error) {
	r := *cmp.Or(s, new(Settings))
	if r.Workers < 0 || r.TimeLimit < 0 || !(r.Tolerance >= 0) || r.MinSize < 0 || r.MaxSize < 0 {
		return nil, errors.New("sweep: Workers, TimeLimit, Tolerance, MinSize and MaxSize must not be negative")
	}
	if r.Solver == nil {
		r.Solver = InProcess(nil)
	}
	r.Label, r.Workers, r.MaxSize = cmp.Or(r.Label, "sqp"), max(r.Workers, 1), cmp.Or(r.MaxSize, math.MaxInt)
	r.TimeLimit, r.Tolerance, r.grace = cmp.Or(r.TimeLimit, time.Minute), cmp.Or(r.Tolerance, 1e-6), cmp.Or(r.grace, 5*time.Second)
	return &r, nil
}

// run reads, selects, solves and checks one case.
func (s *Settings) run(ctx context.Context, c Case) *Row {
	row := &Row{Solver: textfile.Printable(s.Label), Key: c.Key(), Objective: math.NaN(), Residual: math.NaN(), Seconds: math.NaN()}
	begin := time.Now()
	loaded, err := guarded(ctx, max(s.TimeLimit, time.Minute), func(context.Context) (*load.Loaded, error) {
		loaded, err := load.Problem(c.Source, c.Params)
		if err != nil {
			return nil, refusal{err}
		}
		return loaded, nil
	})
	if err != nil {
		return row.failed(err)
	}
	reading, spec := time.Since(begin), loaded.Problem.Spec()
	row.Classification = textfile.Printable(loaded.Classification)
	row.Variables, row.Rows = spec.Dims()
	if size := row.Variables + row.Rows; size < s.MinSize || size > s.MaxSize ||
		s.Classification != nil && !s.Classification.MatchString(loaded.Classification) {
		return nil
	}
	// A command has to read the file again, which its time limit does not count.
	patience := s.TimeLimit + s.TimeLimit/2 + s.grace + 2*reading
	blank := *row // an abandoned solve must not write to the row that is reported
	solved, err := guarded(ctx, patience, func(ctx context.Context) (*Row, error) {
		return s.solve(ctx, blank, &Job{c, loaded.Problem, s.TimeLimit})
	})
	if err != nil {
		return row.failed(err)
	}
	return solved
}

func (s *Settings) solve(ctx context.Context, row Row, job *Job) (*Row, error) {
	r, err := s.Solver(ctx, job)
	if err != nil {
		return nil, err
	}
	row.Status, row.Objective, row.Seconds = Status(r.Status.String()), r.Objective, r.Elapsed.Seconds()
	row.Iterations, row.Evaluations = r.Iterations, r.Evaluations.Objective
	if len(r.X) == row.Variables && len(r.Y) == row.Rows && len(r.Z) == row.Variables {
		e, err := jsondoc.Evaluate(job.Problem, r.X, r.Y)
		if err != nil {
			return nil, err
		}
		row.Objective, row.Residual = float64(e.Objective), e.Residuals(r.Y, r.Z).Max()
	}
	const rounding = 1.001 // a solver sums in another order than the check
	row.Solved = r.Status == nlp.Optimal && row.Residual <= rounding*s.Tolerance
	if r.Status == nlp.Optimal && !row.Solved {
		row.Message = "called optimal, but the residuals are not within tolerance"
	}
	return &row, nil
}

var errHung = errors.New("no answer in time")

// refusal is a clean rejection of a problem.
type refusal struct{ error }

func (r *Row) failed(err error) *Row {
	switch {
	case errors.Is(err, errHung):
		r.Status = Hung
	case errors.As(err, new(refusal)):
		r.Status = Refused
	default:
		r.Status = Crashed
	}
	line, _, _ := strings.Cut(strings.TrimSpace(err.Error()), "\n")
	r.Message = textfile.Printable(fmt.Sprintf("%.300s", line))
	return r
}

// guarded calls f, and turns a panic or a hang into an error. A goroutine cannot
// be killed, so one that ignores its context is left behind.
func guarded[T any](ctx context.Context, patience time.Duration, f func(context.Context) (*T, error)) (*T, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, patience, errHung)
	defer cancel()
	var (
		value    *T
		err      error
		finished = make(chan struct{})
	)
	go func() {
		defer close(finished)
		defer func() {
			if cause := recover(); cause != nil {
				err = fmt.Errorf("panic: %v", cause)
			}
		}()
		value, err = f(ctx)
	}()
	select {
	case <-finished:
		if ctx.Err() == nil {
			return value, err
		}
	case <-ctx.Done():
		select { // give a command the time to be killed
		case <-finished:
		case <-time.After(min(patience, time.Second)):
		}
	}
	return nil, context.Cause(ctx)
}
