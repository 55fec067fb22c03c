// Package barrier is the primal-dual barrier method. It gives each inequality a slack,
// and follows the solutions of
//
//	minimise f(x) − μ·Σ ln t   subject to c(x) = s
//
// as μ falls to zero, where t are the distances of x and s from their bounds. An
// iteration costs one factorisation, unless the inertia needs correcting. The base is
// [WB06], with the adaptive μ of [NWW09]; docs/references.md lists the sources.
package barrier

import (
	"context"
	"math"

	"github.com/sqpkit/sqpkit/internal/method/halt"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/outer"
	"github.com/sqpkit/sqpkit/internal/method/restoration"
	"github.com/sqpkit/sqpkit/internal/method/step"
	"github.com/sqpkit/sqpkit/internal/method/termination"
	"github.com/sqpkit/sqpkit/nlp"
)

// levelShare is the relative fall in f below which a step to infinity does not show a problem
// unbounded. The barrier alone can push a variable there, where f is level.
const levelShare = 1e-4

// Plan says how to make one run.
type Plan struct {
	// Warm says that the start is near a solution, and has its multipliers.
	Warm bool
	// Budget, if positive, is the iteration at which the run gives way.
	Budget int
	// Impatient makes it give way as soon as it crawls. Near feasibility it always does.
	Impatient bool
}

// Report says how a run has ended. At an Optimal end, SecondOrder is false if the
// curvature has yet to be examined.
type Report struct {
	outer.End
	// Factorisations were made, and Work is the counted work of one with its solves.
	Factorisations int
	Work           float64
}

// run is one run of the loop.
type run struct {
	parts *outer.Parts
	plan  Plan

	follower    *follower
	restoration restoration.Phase

	objective float64 // at the last iterate, in the user's units
	progress  termination.Progress
	pace      termination.Pace
	floor     termination.Floor
	probation termination.Probation
}

// Run iterates on it, which has been measured and observed, until the solve ends or the
// plan's budget does. It leaves an estimate of the working set in it.
func Run(ctx context.Context, parts *outer.Parts, plan Plan, it *iterate.Iterate) (Report, error) {
	l := newLayout(parts.Problem, parts.Test.Tolerance)
	k := newNewton(l, parts.Subproblems.KKT)
	r := &run{parts: parts, plan: plan, follower: newFollower(&parts.Mover, k, l)}
	recovery := &recovery{follower: r.follower, exact: &restoration.Marquardt{Mover: &parts.Mover, Subproblems: &parts.Subproblems}}
	r.restoration = restoration.Phase{Restorer: recovery, Mover: &parts.Mover, Multipliers: recovery}

	end, err := r.loop(ctx, it)
	if err != nil {
		end, err = outer.Classify(ctx, err)
	}
	if it.Step.Kind == iterate.Barrier || end.Final {
		r.follower.point.estimate(it)
	}
	factor, solve := k.work()
	return Report{end, k.factorisations, factor + 4*solve}, err
}

// loop is algorithm A of [WB06].
func (r *run) loop(ctx context.Context, it *iterate.Iterate) (outer.End, error) {
	next := r.parts.Arena.Iterate()
	if err := r.start(ctx, it); err != nil {
		return outer.End{}, err
	}
	for {
		// Test.
		if end, over, err := r.test(ctx, it); over || err != nil {
			return end, err
		}

		// Step, to a point that is accepted.
		if status, err := r.step(ctx, &next, it); status != nlp.Unsolved || err != nil {
			return outer.End{Status: status}, err
		}

		// Update.
		it.Swap(&next)
		if !r.parts.Arrive(it, &next, &r.follower.search.filter) {
			return outer.End{Status: nlp.Canceled}, nil
		}
		if old := it.Units; r.parts.Rescale(it) {
			r.convert(old, it)
		}
	}
}

// convert follows a change from the old units to those of it.
func (r *run) convert(old *iterate.Units, it *iterate.Iterate) {
	r.follower.convert(old, it)
	r.progress = termination.Progress{}
	if r.restoration.Active() {
		r.restoration.Restart(it)
	}
}

// start moves it inside the bounds, and gives it multipliers.
func (r *run) start(ctx context.Context, it *iterate.Iterate) error {
	f, asked := r.follower, request(r.parts.BarrierStart)
	if r.plan.Warm {
		return f.startWarm(it, asked)
	}
	share := asked.margin(coldMargin)
	if err := enter(f.mover, f.point.layout, it, share); err != nil {
		return err
	}
	// Derivatives may be of quite another size off the bounds.
	if r.parts.Rescale(it) {
		f.point.load(r.parts.Problem, r.parts.Test.Tolerance)
	}
	return f.startCold(ctx, it, share, asked.mu(it, objectiveScale(it)))
}

// test says whether the run ends at it. It may do so without a status, to give way.
func (r *run) test(ctx context.Context, it *iterate.Iterate) (end outer.End, over bool, err error) {
	test := &r.parts.Test
	stalled, atFloor, crawls := r.progress.Observe(test, it), r.floor.Observe(test, it), r.pace.Observe(test, it)
	fall := r.objective - it.Objective()
	if r.objective = it.Objective(); r.parts.Origin.RunsAway(&it.Point) && test.Unbounded(it) {
		if it.Step.Kind == iterate.Barrier && fall < levelShare*math.Abs(r.objective) {
			return outer.End{Status: nlp.Stalled}, true, nil
		}
		return outer.End{Status: nlp.Unbounded}, true, nil
	}
	if !r.restoration.Active() && test.Stationary(it) && r.follower.closesGap(it) {
		settled, convex, err := r.follower.examine(ctx, it)
		if settled || err == nil && r.probation.Observe(test, it) {
			return outer.End{Status: nlp.Optimal, Final: true, SecondOrder: convex}, true, nil
		} else if err != nil {
			return end, true, err
		}
	}
	switch {
	case it.Index >= r.parts.MaxIterations:
		end.Status = nlp.IterationLimit
	case stalled || atFloor:
		end.Status = nlp.Stalled
	case r.plan.Budget > 0 && it.Index >= r.plan.Budget, crawls && (r.plan.Impatient || test.NearlyFeasible(it)):
		return end, true, nil
	default:
		end.Status = halt.Status(ctx)
	}
	return end, end.Status != nlp.Unsolved, nil
}

// step finds the next iterate, by restoration if the line search accepts none. It returns
// Unsolved if the run goes on.
func (r *run) step(ctx context.Context, next, it *iterate.Iterate) (nlp.Status, error) {
	outcome, err := step.Rejected, error(nil)
	if !r.restoration.Active() && !r.parts.Origin.RunsAway(&it.Point) {
		outcome, err = r.follower.step(ctx, next, it)
	}
	if outcome == step.Rejected && err == nil {
		outcome, err = r.restoration.Step(ctx, next, it, anyPoint{})
	}
	switch {
	case err != nil || outcome == step.Accepted:
		return nlp.Unsolved, err
	case outcome == step.Infeasible:
		return nlp.Infeasible, nil
	}
	return nlp.Stalled, nil
}
