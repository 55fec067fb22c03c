package ipopt

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/nlp"
)

// Job is a solve under Ipopt's conditions for ending one.
type Job struct {
	Stop    Stop
	Problem *Problem
	// Again makes the problem anew.
	Again func() (*Problem, error)
	// First makes the first solve, which may be from several starts.
	First func(context.Context, *framework.Settings) (*framework.Result, error)
}

// Result is a solve's result, with what Ipopt reports besides.
type Result struct {
	*framework.Result
	// Absolute holds the residuals in the model's units, divided by nothing.
	Absolute nlp.Residuals
	// Solving and Evaluating share the processor time.
	Solving, Evaluating time.Duration
}

// Infeasible returns the result for a model that is seen to be so without a solve.
func Infeasible() *Result {
	r := &framework.Result{Status: nlp.Infeasible, Objective: math.NaN(), Residuals: undefined}
	return &Result{Result: r, Absolute: undefined}
}

// Solve runs the job. The settings must state their tolerance.
func (j *Job) Solve(ctx context.Context, settings framework.Settings) (*Result, error) {
	begin, before := time.Now(), processorTime()
	ctx, stop := limitProcessorTime(ctx, &settings, j.Stop.CPUTime)
	defer stop()
	solve := j.iterate
	if j.Stop.StartOnly {
		solve = j.stay
	}
	r, err := solve(ctx, settings)
	if err != nil {
		return nil, err
	}
	if r.Status == nlp.Canceled && errors.Is(context.Cause(ctx), errProcessorTime) {
		r.Status, r.Reason = nlp.TimeLimit, errProcessorTime.Error()
	}
	used := processorTime() - before
	evaluating := time.Duration(float64(used) * float64(j.Problem.evaluating) / float64(max(1, time.Since(begin))))
	return &Result{r, j.Problem.absolute(r.X, r.Y, r.Z), used - evaluating, evaluating}, nil
}

// stay returns the start, which may be optimal as it is.
func (j *Job) stay(ctx context.Context, s framework.Settings) (*framework.Result, error) {
	j.Problem.spec.Quadratic = false // a QP solver shows no iterate before its last
	s.MaxIterations = 1
	first := s
	first.Callback = both(s.Callback, func(*framework.Iteration) bool { return false })
	r, err := framework.Solve(ctx, j.Problem, &first)
	if err != nil || r.Status != nlp.Canceled || ctx.Err() != nil {
		return r, err
	}
	r.Status = nlp.IterationLimit
	if r.Residuals.Max() <= s.Tolerance {
		s.Logger, s.Callback = nil, nil
		tested, err := framework.Solve(ctx, j.Problem, &s)
		if err != nil || tested.Status == nlp.Optimal && tested.Iterations == 0 && j.excess(tested).ratio <= 1 {
			return tested, err
		}
	}
	return r, nil
}

func (j *Job) iterate(ctx context.Context, s framework.Settings) (r *framework.Result, err error) {
	graded := j.Stop.Acceptable != Acceptable{}
	w := watcher{divergence: j.Stop.Divergence, tolerance: s.Tolerance, acceptable: j.Stop.Acceptable.resolved(s.Tolerance)}
	if graded && *w.acceptable.Iterations > 0 {
		if w.spare, err = j.Again(); err != nil {
			return nil, err
		}
	}
	first := s
	if w.spare != nil || w.divergence > 0 {
		first.Callback = both(s.Callback, w.proceed)
	}
	if r, err = j.First(ctx, &first); err != nil {
		return nil, err
	}
	if r.Status == nlp.Canceled && w.status != nlp.Unsolved {
		r.Status, r.Reason = w.status, w.reason
		return r, nil
	}
	if r.Status == nlp.Optimal {
		if r, err = j.tighten(ctx, s, r); err != nil {
			return nil, err
		}
	}
	if !graded || r.Status != nlp.Acceptable && r.Status != nlp.Stalled {
		return r, nil
	}
	switch admitted := w.acceptable.admits(j.Problem, r.Residuals, r.X, r.Y, r.Z); {
	case admitted && r.Status == nlp.Stalled:
		r.Status, r.Reason = nlp.Acceptable, "no step makes progress, and the point is within acceptable_tol"
	case !admitted && r.Status == nlp.Acceptable:
		r.Status, r.Reason = nlp.Stalled, "no step makes progress, and the point is beyond acceptable_tol or one of its absolute tolerances"
	}
	return r, nil
}

func (j *Job) excess(r *framework.Result) excess {
	if j.Stop.Required == (nlp.Residuals{}) {
		return excess{}
	}
	return worst(j.Problem.absolute(r.X, r.Y, r.Z), j.Stop.Required)
}

// finest is the least tolerance that is worth asking for.
const finest = 1e-15

// tighten goes on from an optimal result, at ever smaller tolerances, until the absolute
// residuals are as required.
func (j *Job) tighten(ctx context.Context, s framework.Settings, r *framework.Result) (*framework.Result, error) {
	tolerance := s.Tolerance
	for e := j.excess(r); e.ratio > 1; e = j.excess(r) {
		if s.Tolerance <= finest {
			r.Status, r.Reason = nlp.Acceptable, fmt.Sprintf("a residual stays at %.2g times %s", e.ratio, e.option)
			break
		}
		s.Tolerance = max(min(s.Tolerance, r.Residuals.Max())/(10*e.ratio), finest)
		next, err := j.resume(ctx, s, r)
		switch {
		case err != nil:
			return nil, err
		case next.Status != nlp.Optimal && next.Status != nlp.Acceptable && next.Status != nlp.Stalled:
			return next, nil
		case next.Residuals.Max() <= tolerance && j.excess(next).ratio < e.ratio:
			next.Status, next.Reason = nlp.Optimal, ""
			r = next
		default: // the point stays, and the work counts
			r.Iterations, r.InnerIterations, r.Evaluations, r.Elapsed = next.Iterations, next.InnerIterations, next.Evaluations, next.Elapsed
		}
	}
	return r, nil
}

// resume solves from an earlier result, as if the two were one solve.
func (j *Job) resume(ctx context.Context, s framework.Settings, earlier *framework.Result) (*framework.Result, error) {
	const defaultIterations = 10_000
	if s.MaxIterations == 0 {
		s.MaxIterations = defaultIterations
	}
	if s.MaxIterations -= earlier.Iterations; s.MaxIterations <= 0 {
		r := *earlier
		r.Status = nlp.IterationLimit
		return &r, nil
	}
	if s.TimeLimit > 0 {
		s.TimeLimit = max(1, s.TimeLimit-earlier.Elapsed)
	}
	if callback := s.Callback; callback != nil {
		s.Callback = func(it *framework.Iteration) bool {
			shown := *it
			shown.Index += earlier.Iterations
			return it.Index == 0 || callback(&shown)
		}
	}
	s.Start, s.BarrierStart = &earlier.Point, framework.BarrierStart{}
	r, err := framework.Solve(ctx, j.Problem, &s)
	if err != nil {
		return nil, err
	}
	r.Iterations += earlier.Iterations
	r.InnerIterations += earlier.InnerIterations
	r.Elapsed += earlier.Elapsed
	r.Evaluations.Objective += earlier.Evaluations.Objective
	r.Evaluations.Constraints += earlier.Evaluations.Constraints
	r.Evaluations.Gradient += earlier.Evaluations.Gradient
	r.Evaluations.Jacobian += earlier.Evaluations.Jacobian
	r.Evaluations.Hessian += earlier.Evaluations.Hessian
	return r, nil
}

// both returns a callback that calls first, which may be nil, and then second.
func both(first, second func(*framework.Iteration) bool) func(*framework.Iteration) bool {
	return func(it *framework.Iteration) bool { return (first == nil || first(it)) && second(it) }
}
