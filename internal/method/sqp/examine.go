package sqp

import (
	"context"
	"errors"
	"math"

	"github.com/sqpkit/sqpkit/internal/method/halt"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/outer"
	"github.com/sqpkit/sqpkit/internal/method/step"
	"github.com/sqpkit/sqpkit/internal/method/subproblem"
	"github.com/sqpkit/sqpkit/nlp"
)

// leastMeasured is the number of free variables up to which a model's Hessian is always
// checked by differences. Beyond it, the check may cost as many gradients as the solve.
const leastMeasured = 10

// examiner decides whether a stationary point is a solution.
type examiner struct {
	mover         *step.Mover
	qps           *subproblem.Solver
	maxIterations int
	direction     direction

	last *iterate.Iterate // the last stationary point that was left
}

func newExaminer(parts *outer.Parts) examiner {
	return examiner{mover: &parts.Mover, qps: &parts.Subproblems, maxIterations: parts.MaxIterations}
}

// newtonStep is what Newton's step says of a stationary point.
type newtonStep struct {
	settled   bool         // it is too small to matter
	refines   bool         // see refines
	convex    bool         // it needs no shift
	truncated bool         // so convex speaks only of the directions that its solve has met
	hessian   nlp.Operator // of its QP
}

// newtonStep solves the QP at it.
func (e *examiner) newtonStep(ctx context.Context, scratch, it *iterate.Iterate) (newtonStep, error) {
	hessian, test, d := e.mover.Hessian, e.mover.Test, &e.direction
	if err := hessian.Ask(it); err != nil {
		return newtonStep{}, err
	}
	if !hessian.Exact() {
		if !it.HasSlope() || test.BoundsGain(it) {
			return newtonStep{settled: true}, nil
		}
		if err := hessian.Measure(it, &scratch.Point, max(leastMeasured, it.Index)); err != nil {
			return newtonStep{}, err
		}
	}
	if d.p == nil {
		*d = newDirection(e.mover.Arena)
	}
	finder := newDirectionFinder(e.mover, e.qps, it)
	finder.examining = true
	found, err := finder.find(ctx, d, it)
	found = found && d.kind == iterate.Newton
	n := newtonStep{convex: found && d.shift == 0}
	if q := e.qps.Step(); !finder.projects() {
		n.hessian, n.truncated = q.H, q.Truncated()
	}
	// Where rounding swamps the dual residual, only Newton's own step can speak for it.
	pure := n.convex && (hessian.Defined() || hessian.Measured()) && e.qps.Step().Solution.Status == nlp.Optimal &&
		it.RelativeSize(d.p) <= test.Tolerance
	n.settled = (pure || it.Residuals.Max() <= test.Tolerance) && (!found || test.Settled(it, d.p))
	n.refines = found && refines(d, it, test.Tolerance)
	return n, err
}

// refines reports whether the step d gains more than the share tol of f, however small f is,
// and changes x by more than noise.
func refines(d *direction, it *iterate.Iterate, tol float64) bool {
	const noise = 1e-3 // of the tolerance
	return -d.model.Slope > tol*math.Abs(it.F) && it.RelativeSize(d.p) > noise*tol
}

// leave looks for a way down from the stationary point it that the gradient does not show.
// secondOrder says that the exact Hessian shows none either.
func (e *examiner) leave(ctx context.Context, next, it *iterate.Iterate, newton newtonStep) (moved, secondOrder bool, err error) {
	if e.last != nil && it.Objective() > e.last.Objective()-significant(it)*it.Units.F || it.Index >= e.maxIterations {
		return false, false, nil // the last departure gained nothing, or none can be followed up
	}
	exact := e.mover.Hessian.Defined()
	if exact && (!newton.convex || newton.truncated || weaklyActive(&e.mover.Problem.Bounds, it, e.mover.Test.Tolerance)) {
		moved, err = leaveSaddle(ctx, next, it, newton.hessian, e.mover, e.qps)
	}
	if !moved && err == nil {
		moved, err = leaveBounds(ctx, next, it, e.mover)
	}
	if !moved && err == nil && (exact || e.mover.Hessian.Measured()) && it.HasSlope() {
		moved, err = leavePlateau(ctx, next, it, newton.hessian, e.mover)
	}
	if errors.Is(err, halt.ErrInterrupted) {
		return false, false, nil
	}
	if moved {
		last := e.mover.Arena.Clone(it)
		e.last = &last
	}
	return moved, exact && !moved && err == nil, err
}

// fallback returns the last stationary point that was left, unless the run has gone on to a
// better solution at it. Otherwise it returns nil.
func (e *examiner) fallback(it *iterate.Iterate, solved bool) *iterate.Iterate {
	if e.last != nil && (!solved || it.Objective() > e.last.Objective()) {
		return e.last
	}
	return nil
}
