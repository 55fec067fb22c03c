// Package sqp is the SQP method: its loop, its two globalisations, inertia
// correction, second-order corrections and the escape from saddle points. Package
// framework states the mathematics, and docs/notation.md the symbols.
package sqp

import (
	"context"

	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/internal/method/halt"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/outer"
	"github.com/sqpkit/sqpkit/internal/method/restoration"
	"github.com/sqpkit/sqpkit/internal/method/scaling"
	"github.com/sqpkit/sqpkit/internal/method/step"
	"github.com/sqpkit/sqpkit/internal/method/termination"
	"github.com/sqpkit/sqpkit/nlp"
)

// Plan says how to make one run of the loop.
type Plan struct {
	// Acceptor judges the trial points of a line search. Nil means a trust region.
	Acceptor   Acceptor
	Correction Correction
	// Scaled weighs each variable's share of a shift by the curvature along it.
	// That serves badly scaled variables well, and others a little worse.
	Scaled bool
	// ElasticEquations gives a system of equations an elastic step before
	// restoration, so that it takes another path.
	ElasticEquations bool
	// Budget, if positive, is the iteration at which the run gives way.
	Budget int
}

// globalization turns the solutions of QPs into progress.
type globalization interface {
	restoration.Client
	// Step makes next the iterate after it. The outcome is Accepted or Rejected.
	Step(ctx context.Context, next, it *iterate.Iterate) (step.Outcome, error)
}

// run is one run of the loop.
type run struct {
	parts         *outer.Parts
	budget        int
	globalization globalization
	filter        *filter.Filter // for the observer; nil if none is in use
	restoration   restoration.Phase
	saddle        saddleEscape
	progress      termination.Progress
}

// Run iterates on it, which has been measured and observed, until the solve ends or
// the plan's budget does.
func Run(ctx context.Context, parts *outer.Parts, plan Plan, it *iterate.Iterate) (outer.End, error) {
	r := newRun(parts, plan, it)
	end, err := r.loop(ctx, it)
	if err != nil {
		end.Status, err = halt.Classify(ctx, err)
	}
	if err != nil {
		return end, err
	}
	return r.conclude(ctx, it, end)
}

func newRun(parts *outer.Parts, plan Plan, it *iterate.Iterate) *run {
	var metric *scaling.Metric
	if plan.Scaled {
		metric = new(scaling.Metric)
	}
	r := &run{parts: parts, budget: plan.Budget}
	if plan.Acceptor == nil {
		r.globalization = newTrustRegion(parts, plan.Correction)
	} else {
		r.globalization = newLineSearch(parts, plan, metric, it)
	}
	r.filter, _ = plan.Acceptor.(*filter.Filter)
	r.restoration = restoration.Phase{
		Restorer: &restoration.Marquardt{Mover: &parts.Mover, QPs: &parts.QPs, Scale: &parts.Scale, Metric: metric},
		Test:     &parts.Test, Multipliers: &parts.Multipliers,
	}
	r.saddle = saddleEscape{mover: &parts.Mover, qps: &parts.QPs, maxIterations: parts.MaxIterations}
	r.globalization.Reset(it)
	return r
}

// loop is algorithm 5 of [Rose].
func (r *run) loop(ctx context.Context, it *iterate.Iterate) (outer.End, error) {
	next := r.parts.Arena.Iterate()
	for {
		// Test, and find an acceptable step.
		if r.parts.Test.Converged(it) {
			if left, end, err := r.saddle.Leave(ctx, &next, it); !left {
				return end, err
			}
			r.globalization.Reset(&next)
		} else if status, stop := r.mustStop(ctx, it); stop {
			return outer.End{Status: status}, nil
		} else if status, err := r.step(ctx, &next, it); status != nlp.Unsolved || err != nil {
			return outer.End{Status: status}, err
		}

		// Update.
		r.parts.Hessian.Update(next.Secant)
		next.Index = it.Index + 1
		it.Swap(&next)
		if !r.parts.Observer.Iterate(it, r.filter) {
			return outer.End{Status: nlp.Canceled}, nil
		}
	}
}

// mustStop reports whether the run ends at an iterate that is no solution, and why.
func (r *run) mustStop(ctx context.Context, it *iterate.Iterate) (status nlp.Status, stop bool) {
	stalled := r.progress.Observe(&r.parts.Test, it)
	switch {
	case r.parts.Test.Diverged(it):
		return nlp.Unbounded, true
	case it.Index >= r.parts.MaxIterations:
		return nlp.IterationLimit, true
	case stalled:
		return nlp.Stalled, true
	case r.budget > 0 && it.Index >= r.budget:
		return nlp.Unsolved, true
	}
	status = halt.Status(ctx)
	return status, status != nlp.Unsolved
}

// step finds the next iterate, by restoration if the globalisation accepts none.
// It returns Unsolved if the run goes on.
func (r *run) step(ctx context.Context, next, it *iterate.Iterate) (nlp.Status, error) {
	outcome, err := step.Rejected, error(nil)
	if !r.restoration.Active() {
		outcome, err = r.globalization.Step(ctx, next, it)
	}
	if outcome == step.Rejected && err == nil {
		outcome, err = r.restoration.Step(ctx, next, it, r.globalization)
	}
	switch {
	case err != nil || outcome == step.Accepted:
		return nlp.Unsolved, err
	case outcome == step.Infeasible:
		return nlp.Infeasible, nil
	}
	return nlp.Stalled, nil
}

// conclude grades the last iterate of a loop that found no solution. A saddle point
// that it left is one, and a stalled iterate may prove one with other multipliers.
func (r *run) conclude(ctx context.Context, it *iterate.Iterate, end outer.End) (outer.End, error) {
	test, multipliers := &r.parts.Test, &r.parts.Multipliers
	switch {
	case end.Status == nlp.Optimal || end.Status == nlp.Unbounded || end.Status == nlp.Canceled:
		return end, nil
	case r.saddle.Better(it):
		r.saddle.Return(it)
		return outer.End{Status: nlp.Optimal}, nil
	case end.Status != nlp.Stalled:
		return end, nil
	}
	if len(it.C) > 0 && test.Feasible(it) && it.Residuals.Max() > test.Tolerance {
		if err := multipliers.Refit(ctx, it, multipliers.Project); err != nil {
			end.Status, err = halt.Classify(ctx, err)
			return end, err
		}
	}
	return outer.End{Status: test.Grade(it)}, nil
}
