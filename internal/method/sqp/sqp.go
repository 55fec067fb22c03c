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
	"github.com/sqpkit/sqpkit/internal/method/step"
	"github.com/sqpkit/sqpkit/internal/method/termination"
	"github.com/sqpkit/sqpkit/nlp"
)

// Plan says how to make one run of the loop.
type Plan struct {
	// Acceptor judges the trial points of a line search. Nil means a trust region.
	Acceptor   Acceptor
	Correction Correction
	// Budget, if positive, is the iteration at which the run gives way.
	Budget int
	// Impatient makes it give way as soon as it crawls.
	Impatient bool
	// Crossover says that the start is an interior solution. The run tries a step from it
	// before any test, so that it ends on a working set.
	Crossover bool
}

// globalization turns the solutions of QPs into progress.
type globalization interface {
	restoration.Client
	// Step makes next the iterate after it. The outcome is Accepted or Rejected.
	Step(ctx context.Context, next, it *iterate.Iterate) (step.Outcome, error)
}

// run is one run of the loop.
type run struct {
	parts       *outer.Parts
	plan        Plan
	filter      *filter.Filter // for the observer; nil if none is in use
	examiner    examiner
	floor       termination.Floor
	pace        termination.Pace
	probation   termination.Probation
	persistence int // see persists

	// These begin anew when the units change.
	globalization globalization
	hybrid        *hybrid // the same, for a problem that may be a sum of squares; otherwise nil
	restoration   restoration.Phase
	progress      termination.Progress
}

// Run iterates on it, which has been measured and observed, until the solve ends or
// the plan's budget does.
func Run(ctx context.Context, parts *outer.Parts, plan Plan, it *iterate.Iterate) (outer.End, error) {
	r := &run{parts: parts, plan: plan, examiner: newExaminer(parts)}
	r.filter, _ = plan.Acceptor.(*filter.Filter)
	end, err := parts.Precision.Run(ctx, it, r.loop)
	if err != nil {
		if end, err = outer.Classify(ctx, err); err != nil {
			return end, err
		}
	}
	if end.Status != nlp.Unbounded && end.Status != nlp.Canceled {
		if saddle := r.examiner.fallback(it, end.Final); saddle != nil {
			parts.Return(it, saddle)
			return solved(&parts.Test, it, false), nil
		}
	}
	return end, nil
}

// begin sets up the components that know something of the units.
func (r *run) begin(it *iterate.Iterate) {
	parts := r.parts
	if r.plan.Acceptor == nil {
		r.globalization = newTrustRegion(parts, r.plan.Correction)
	} else {
		search := newLineSearch(parts, r.plan, it)
		if r.globalization = search; parts.Problem.SumOfSquares() && !parts.Hessian.Named() {
			r.hybrid = newHybrid(search, it)
			r.globalization = r.hybrid
		}
	}
	r.globalization.Reset(it)
	r.restoration = restoration.Phase{
		Restorer: &restoration.Marquardt{Mover: &parts.Mover, Subproblems: &parts.Subproblems},
		Mover:    &parts.Mover, Multipliers: &parts.Multipliers,
	}
	r.progress = termination.Progress{}
}

// result is what a stage of the loop has come to: the next iterate, an end, or neither.
type result struct {
	moved bool
	end   outer.End
}

func ended(status nlp.Status) result { return result{end: outer.End{Status: status}} }

func (r result) open() bool { return !r.moved && r.end.Status == nlp.Unsolved }

// loop is algorithm 5 of [Rose].
func (r *run) loop(ctx context.Context, it *iterate.Iterate) (outer.End, error) {
	next := r.parts.Arena.Iterate()
	r.begin(it)
	for {
		// Test.
		res, err := r.test(ctx, &next, it)

		// Step, to a point that is accepted.
		if res.open() && err == nil && !r.givesWay(it) {
			res, err = r.step(ctx, &next, it)
		}
		if res.end.Status == nlp.Stalled && err == nil {
			res, err = r.grade(ctx, &next, it)
		}
		if !res.moved || err != nil {
			return res.end, err
		}

		// Update.
		it.Swap(&next)
		if !r.parts.Arrive(it, &next, r.filter) {
			return outer.End{Status: nlp.Canceled}, nil
		}
		if r.parts.Rescale(it) {
			r.begin(it)
		}
	}
}

// givesWay reports whether the run has had its turn.
func (r *run) givesWay(it *iterate.Iterate) bool {
	return r.plan.Budget > 0 && it.Index >= r.plan.Budget || r.plan.Impatient && r.pace.Observe(&r.parts.Test, it)
}

// test says whether the run ends at it. At a stationary point it may find a way down.
func (r *run) test(ctx context.Context, next, it *iterate.Iterate) (result, error) {
	if end, err := r.parts.Precision.Review(ctx, it); end.Status != nlp.Unsolved || err != nil {
		return result{end: end}, err
	}
	test := &r.parts.Test
	r.floor.Linear = len(it.C) == 0 && r.parts.Hessian.Invertible()
	stalled, atFloor := r.progress.Observe(test, it), r.floor.Observe(test, it)
	switch {
	case r.parts.Origin.RunsAway(&it.Point):
		if test.Unbounded(it) {
			return ended(nlp.Unbounded), nil
		}
	case r.plan.Crossover:
		r.plan.Crossover = false
	case test.Stationary(it) || atFloor:
		newton, err := r.examiner.newtonStep(ctx, next, it)
		if err == nil {
			err = r.hybrid.review(ctx, &newton, it)
		}
		if err != nil {
			return result{}, err
		}
		if (newton.settled || test.Stationary(it) && r.probation.Observe(test, it)) && !r.persists(newton, it) {
			return r.leave(ctx, next, it, newton)
		}
	}
	switch {
	case it.Index >= r.parts.MaxIterations:
		return ended(nlp.IterationLimit), nil
	case stalled:
		return ended(nlp.Stalled), nil
	}
	return ended(halt.Status(ctx)), nil
}

// maxPersistence is the number of times that a sum of squares may go on from what passes for a solution.
const maxPersistence = 4

// persists reports whether to go on from a point that passes the stopping test. That must treat
// a tiny objective as zero, but a tiny sum of squares is the misfit, and all its digits count.
// A start that passes is left as it is.
func (r *run) persists(newton newtonStep, it *iterate.Iterate) bool {
	if !r.hybrid.active() || !newton.refines || r.persistence >= maxPersistence || it.Index == 0 {
		return false
	}
	r.persistence, r.probation = r.persistence+1, termination.Probation{}
	return true
}

// leave ends the run at a solution, unless there is a way down from it.
func (r *run) leave(ctx context.Context, next, it *iterate.Iterate, newton newtonStep) (result, error) {
	moved, secondOrder, err := r.examiner.leave(ctx, next, it, newton)
	if moved {
		r.globalization.Reset(next)
		return result{moved: true}, nil
	}
	return result{end: solved(&r.parts.Test, it, secondOrder)}, err
}

// solved returns the end of a run at a solution.
func solved(test *termination.Test, it *iterate.Iterate, secondOrder bool) outer.End {
	if it.Promised.Max() > test.Tolerance {
		return outer.End{Status: nlp.Acceptable, Final: true, Reason: outer.RoundingFloor}
	}
	return outer.End{Status: nlp.Optimal, Final: true, SecondOrder: secondOrder}
}

// step finds the next iterate, by restoration if the globalisation accepts none. Whether a
// run that has gone off to infinity is unbounded depends on feasibility alone.
func (r *run) step(ctx context.Context, next, it *iterate.Iterate) (result, error) {
	outcome, err := step.Rejected, error(nil)
	if !r.restoration.Active() && !r.parts.Origin.RunsAway(&it.Point) {
		outcome, err = r.globalization.Step(ctx, next, it)
	}
	if outcome == step.Rejected && err == nil {
		outcome, err = r.restoration.Step(ctx, next, it, r.globalization)
	}
	switch {
	case err != nil:
		return result{}, err
	case outcome == step.Accepted:
		return result{moved: true}, nil
	case outcome == step.Infeasible:
		return ended(nlp.Infeasible), nil
	}
	return ended(nlp.Stalled), nil
}

// grade judges an iterate from which no step makes progress. With other multipliers it may
// prove stationary, and then the failed search has shown that Newton's step gains nothing.
func (r *run) grade(ctx context.Context, next, it *iterate.Iterate) (result, error) {
	test, multipliers := &r.parts.Test, &r.parts.Multipliers
	if len(it.C) > 0 && test.NearlyFeasible(it) && !test.Stationary(it) {
		if err := multipliers.Refit(ctx, it, multipliers.Project); err != nil {
			return result{}, err
		}
	}
	if test.Complementary(it) {
		newton, err := r.examiner.newtonStep(ctx, next, it)
		if err != nil {
			return result{}, err
		}
		if newton.settled || test.Stationary(it) {
			return r.leave(ctx, next, it, newton)
		}
	}
	if halt.Grade(it.Worst(), test.Tolerance, termination.AcceptableFactor) == nlp.Stalled {
		return ended(nlp.Stalled), nil
	}
	return result{end: outer.End{Status: nlp.Acceptable, Reason: outer.ReducedAccuracy}}, nil
}
