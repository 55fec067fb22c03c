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
}

// globalization turns the solutions of QPs into progress.
type globalization interface {
	restoration.Client
	// Step makes next the iterate after it. The outcome is Accepted or Rejected.
	Step(ctx context.Context, next, it *iterate.Iterate) (step.Outcome, error)
}

// run is one run of the loop.
type run struct {
	parts    *outer.Parts
	plan     Plan
	filter   *filter.Filter // for the observer; nil if none is in use
	examiner examiner
	floor    termination.Floor

	// These begin anew when the units change.
	globalization globalization
	restoration   restoration.Phase
	progress      termination.Progress
}

// Run iterates on it, which has been measured and observed, until the solve ends or
// the plan's budget does.
func Run(ctx context.Context, parts *outer.Parts, plan Plan, it *iterate.Iterate) (outer.End, error) {
	r := &run{parts: parts, plan: plan, examiner: newExaminer(parts)}
	r.filter, _ = plan.Acceptor.(*filter.Filter)
	end, err := r.loop(ctx, it)
	if err != nil {
		if end, err = outer.Classify(ctx, err); err != nil {
			return end, err
		}
	}
	if end.Status != nlp.Unbounded && end.Status != nlp.Canceled {
		if saddle := r.examiner.Fallback(it, end.Status == nlp.Optimal); saddle != nil {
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
		r.globalization = newLineSearch(parts, r.plan, it)
	}
	r.globalization.Reset(it)
	r.restoration = restoration.Phase{
		Restorer: &restoration.Marquardt{Mover: &parts.Mover, QPs: &parts.QPs},
		Test:     &parts.Test, Multipliers: &parts.Multipliers,
	}
	r.progress = termination.Progress{}
}

// loop is algorithm 5 of [Rose].
func (r *run) loop(ctx context.Context, it *iterate.Iterate) (outer.End, error) {
	next := r.parts.Arena.Iterate()
	r.begin(it)
	for {
		// Test. That may find a way down from a stationary point.
		moved, end, err := r.test(ctx, &next, it)

		// Step, to a point that is accepted.
		if !moved && end.Status == nlp.Unsolved && err == nil {
			if r.plan.Budget > 0 && it.Index >= r.plan.Budget {
				return end, nil
			}
			end.Status, err = r.step(ctx, &next, it)
			moved = end.Status == nlp.Unsolved
		}
		if end.Status == nlp.Stalled && err == nil {
			moved, end, err = r.grade(ctx, &next, it)
		}
		if !moved || err != nil {
			return end, err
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

// test says whether the run ends at it. If not, it may have made next the iterate after.
func (r *run) test(ctx context.Context, next, it *iterate.Iterate) (moved bool, end outer.End, err error) {
	test := &r.parts.Test
	stalled, atFloor := r.progress.Observe(test, it), r.floor.Observe(test, it)
	if r.parts.Origin.RunsAway(&it.Point) {
		if it.Residuals.Primal <= test.Tolerance {
			return false, outer.End{Status: nlp.Unbounded}, nil
		}
	} else if test.Stationary(it) || atFloor {
		finding, secondOrder, err := r.examiner.Examine(ctx, next, it)
		if finding != unsettled || err != nil {
			return r.follow(finding, secondOrder, next, it), solved(test, it, secondOrder).If(finding == solution), err
		}
	}
	switch {
	case it.Index >= r.parts.MaxIterations:
		end.Status = nlp.IterationLimit
	case stalled:
		end.Status = nlp.Stalled
	default:
		end.Status = halt.Status(ctx)
	}
	return false, end, nil
}

func (r *run) follow(f finding, _ bool, next, _ *iterate.Iterate) bool {
	if f == left {
		r.globalization.Reset(next)
	}
	return f == left
}

// solved returns the end of a run at a solution.
func solved(test *termination.Test, it *iterate.Iterate, secondOrder bool) outer.End {
	if it.Promised.Max() > test.Tolerance {
		return outer.End{Status: nlp.Acceptable, Final: true, Reason: "the point is a solution, but rounding keeps its residuals above the tolerance in the problem's own units"}
	}
	return outer.End{Status: nlp.Optimal, Final: true, SecondOrder: secondOrder}
}

// step finds the next iterate, by restoration if the globalisation accepts none.
// It returns Unsolved if the run goes on.
func (r *run) step(ctx context.Context, next, it *iterate.Iterate) (nlp.Status, error) {
	outcome, err := step.Rejected, error(nil)
	// Whether a run that has gone off to infinity is unbounded depends on feasibility alone.
	if !r.restoration.Active() && !r.parts.Origin.RunsAway(&it.Point) {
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

// grade judges an iterate from which no step makes progress. With other multipliers it
// may prove stationary, and then the failed search has shown that Newton's step gains
// nothing.
func (r *run) grade(ctx context.Context, next, it *iterate.Iterate) (moved bool, end outer.End, err error) {
	test, multipliers := &r.parts.Test, &r.parts.Multipliers
	if len(it.C) > 0 && test.NearlyFeasible(it) && !test.Stationary(it) {
		if err := multipliers.Refit(ctx, it, multipliers.Project); err != nil {
			return false, end, err
		}
	}
	switch halt.Grade(it.Residuals.Max(), test.Tolerance, termination.AcceptableFactor) {
	case nlp.Stalled:
		return false, outer.End{Status: nlp.Stalled}, nil
	case nlp.Acceptable:
		return false, outer.End{Status: nlp.Acceptable, Reason: "no step makes progress, and the residuals are within 100 times the tolerance"}, nil
	}
	if _, err := r.examiner.settled(ctx, next, it); err != nil {
		return false, end, err
	}
	finding, secondOrder, err := r.examiner.Escape(ctx, next, it)
	return r.follow(finding, secondOrder, next, it), solved(test, it, secondOrder).If(finding == solution), err
}
