package barrier

import (
	"context"
	"math"

	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/step"
)

const (
	// leastProduct is the share of the tolerance to which μ falls at first, and leastGap
	// the same for the sum of the products.
	leastProduct, leastGap = 1e-3, 0.1
	// flatShare is the negative curvature, over f, that counts as none at a solution. A step of
	// unit length along it would gain a tenth of the default tolerance.
	flatShare = 2e-7
	// Near feasibility a failed search is made again up to maxRetries times, with the shift
	// raised by retryGrowth and to at least retryShift.
	maxRetries, retryGrowth, retryShift = 3, 100, 1e-4
	// runaway is the dual residual, over the objective's slope, at which the multipliers are
	// estimated afresh.
	runaway = 1e4
	// A jam is jamLength steps in a row that each go less than jamShare of the way to the
	// linearised constraints, and together leave jamViolation of the violation.
	jamLength, jamShare, jamViolation = 10, 0.1, 0.7
)

// follower is the main phase, which follows the barrier problems' solutions.
type follower struct {
	mover  *step.Mover
	point  *point
	mu     parameter
	finder *finder
	search *lineSearch
	jam    jam

	found bool // the finder has the direction from the present iterate
}

func newFollower(mover *step.Mover, k *newton, l *layout) *follower {
	f := &follower{mover: mover, point: newPoint(l), finder: newFinder(mover, k, l)}
	f.search = newLineSearch(mover, f.finder, l)
	return f
}

// objectiveScale returns the size of the multipliers that the objective's slope calls for.
func objectiveScale(it *iterate.Iterate) float64 { return max(1, vec.NormInf(it.Gradient)) }

// begin makes the components forget the past.
func (f *follower) begin(it *iterate.Iterate, mu, ceiling float64) {
	f.mu.reset(mu, ceiling, filter.Pair{Violation: f.point.violation, Objective: it.F})
	f.search.reset(f.point)
	f.jam, f.found = jam{violation: f.point.violation}, false
}

// convert follows a change from the old units to those of it.
func (f *follower) convert(old *iterate.Units, it *iterate.Iterate) {
	ratio, headroom := old.F/it.Units.F, f.search.ceiling/f.point.violation
	f.point.layout.convert(old, f.mover.Problem, f.mover.Test.Tolerance)
	f.point.convert(old, &it.Point)
	f.begin(it, f.mu.mu*ratio, f.mu.ceiling*ratio)
	f.search.limit(f.point, headroom)
	f.finder.reg.last *= ratio
}

// closesGap reports whether the method's own products are as small as the stopping test's.
func (f *follower) closesGap(it *iterate.Iterate) bool {
	return !it.HasSlope() || f.point.gap() <= f.mover.Test.Tolerance*max(1, math.Abs(it.F))
}

// examine reports whether Newton's step from the stationary point it is too small to matter,
// and whether the exact Hessian is convex along the constraints there.
func (f *follower) examine(ctx context.Context, it *iterate.Iterate) (settled, convex bool, err error) {
	if !it.HasSlope() {
		return true, false, nil
	}
	if err := f.prepare(ctx, it); err != nil {
		return false, false, err
	}
	reg := &f.finder.reg
	reg.beginFlat(flatShare * max(1, math.Abs(it.F)))
	if f.found, err = f.finder.find(ctx, it, f.point, &f.mu); !f.found {
		return false, false, err
	}
	return f.mover.Test.Settled(it, f.finder.step.v), reg.shift <= reg.flat && f.mover.Hessian.Defined(), nil
}

// prepare measures a new iterate, and tells the barrier parameter of it.
func (f *follower) prepare(ctx context.Context, it *iterate.Iterate) error {
	p, errors := f.point, &f.finder.errors
	f.finder.measure(it, p)
	// Huge multipliers bring curvature that calls for a shift, which makes them larger still.
	if it.Step.Kind == iterate.Barrier && errors.dual > runaway*objectiveScale(it) {
		for k, t := range p.t {
			p.z[k] = min(p.z[k], max(f.mu.mu/t, 1))
		}
		if err := f.estimateMultipliers(ctx, it); err != nil {
			return err
		}
		f.finder.measure(it, p)
	}
	tol := f.mover.Test.Tolerance
	f.mu.setFloor(tol * min(leastProduct*min(1, 1/it.Units.F), leastGap/float64(max(1, len(p.t)))))
	if it.Step.Kind == iterate.Barrier {
		f.mu.observe(filter.Pair{Violation: p.violation, Objective: it.F}, errors)
	}
	return nil
}

// step makes next the iterate after it. The outcome is Accepted or Rejected.
func (f *follower) step(ctx context.Context, next, it *iterate.Iterate) (step.Outcome, error) {
	nearlyFeasible := f.mover.Test.NearlyFeasible(it)
	if f.jam.stuck() && !nearlyFeasible {
		return step.Rejected, nil
	}
	if !f.found {
		if err := f.prepare(ctx, it); err != nil {
			return step.Rejected, err
		}
	}
	reg := &f.finder.reg
	defer func() { reg.least = 0 }()
	for try := 0; ; try++ {
		if accepted, err := f.descend(ctx, next, it); accepted || err != nil {
			return step.Accepted, err
		} else if try >= maxRetries || !nearlyFeasible {
			return step.Rejected, nil
		}
		// Restoration has nothing to gain here. The filter may be to blame, or the Hessian.
		reg.least = max(retryGrowth*reg.shift, retryShift)
		f.search.forget()
		if f.mover.Hessian.Learnt() {
			f.mover.Hessian.Reset()
		}
	}
}

// descend finds a direction, unless there is one, and searches along it.
func (f *follower) descend(ctx context.Context, next, it *iterate.Iterate) (accepted bool, err error) {
	if !f.found {
		f.finder.reg.begin()
		if found, err := f.finder.find(ctx, it, f.point, &f.mu); !found {
			return false, err
		}
	}
	f.found = false
	if accepted, err = f.search.search(ctx, next, it, f.point); accepted {
		f.point, f.search.trial = f.search.trial, f.point
		f.jam.observe(next.Step.Length*f.finder.share, f.point.violation)
	}
	return accepted, err
}

// jam watches for steps that stay far short of the linearised constraints. They do when
// those cannot be met within the bounds, and then restoration does better.
type jam struct {
	count     int     // of short steps in a row
	violation float64 // before the first of them
}

// observe takes in a step that went the given share of the way, and left that violation.
func (j *jam) observe(share, violation float64) {
	if j.count++; share > jamShare || violation < jamViolation*j.violation {
		*j = jam{violation: violation}
	}
}

func (j *jam) stuck() bool { return j.count >= jamLength }
