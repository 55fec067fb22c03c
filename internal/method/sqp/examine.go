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

// finding is what an examination makes of a stationary point.
type finding uint8

const (
	unsettled finding = iota // Newton's step still matters
	left                     // the next iterate is a way down from it
	solution
)

// leastMeasured is the number of free variables up to which a model's Hessian is always
// checked by differences. Beyond it, the check may cost as many gradients as the solve.
const leastMeasured = 10

// examiner decides whether a stationary point is a solution.
type examiner struct {
	mover         *step.Mover
	qps           *subproblem.Solver
	maxIterations int
	finder        directionFinder
	newton        direction

	last *iterate.Iterate // the last stationary point that was left
}

func newExaminer(parts *outer.Parts) examiner {
	return examiner{mover: &parts.Mover, qps: &parts.QPs, maxIterations: parts.MaxIterations}
}

// Examine looks at Newton's step from it, and then for a way down that the gradient
// does not show. secondOrder says that the curvature shows none either.
func (e *examiner) Examine(ctx context.Context, next, it *iterate.Iterate) (f finding, secondOrder bool, err error) {
	settled, err := e.settled(ctx, next, it)
	if !settled {
		return unsettled, false, err
	}
	return e.Escape(ctx, next, it)
}

// settled reports whether Newton's step from it is too small to matter. Where the QP
// has no solution, the residuals must speak for themselves.
func (e *examiner) settled(ctx context.Context, scratch, it *iterate.Iterate) (bool, error) {
	hessian, test := e.mover.Hessian, e.mover.Test
	if e.newton.p == nil {
		e.newton = newDirection(e.mover.Arena)
	}
	if !it.HasSlope() && !hessian.Exact() {
		return true, nil
	}
	if !hessian.Exact() && !boundsGain(it, test.Tolerance) {
		if _, err := hessian.Measure(it, &scratch.Point, max(leastMeasured, it.Index)); err != nil {
			return false, err
		}
	}
	e.finder = newDirectionFinder(e.mover, e.qps, it)
	found, err := e.finder.find(ctx, &e.newton, it)
	if err != nil {
		return false, err
	}
	if found = found && e.newton.kind == iterate.Newton; !found {
		e.newton.shift = math.Inf(1)
	}
	return !found || test.Settled(it, e.newton.p), nil
}

// boundsGain reports whether the dual residual is so small that moving every variable
// by its whole size would, to first order, change f by less than the tolerance. That
// holds whatever the curvature.
func boundsGain(it *iterate.Iterate, tol float64) bool {
	gain := 0.0
	for j, x := range it.X {
		gain += math.Abs(it.Gradient[j]-it.JTY[j]-it.Z[j]) * iterate.Size(x)
	}
	return gain <= tol*min(1, math.Abs(it.F))
}

// Escape is the second half of Examine.
func (e *examiner) Escape(ctx context.Context, next, it *iterate.Iterate) (f finding, secondOrder bool, err error) {
	if e.last != nil && it.Objective() > e.last.Objective()-significant(it)*it.Units.F || it.Index >= e.maxIterations {
		return solution, false, nil // the last departure gained nothing, or none can be followed up
	}
	moved := false
	if e.mover.Hessian.Exact() {
		if e.newton.shift > 0 || weaklyActive(&e.mover.Problem.Bounds, it, e.mover.Test.Tolerance) {
			moved, err = leaveSaddle(ctx, next, it, e.mover, e.qps)
		}
		secondOrder = err == nil
	}
	if !moved && err == nil {
		moved, err = leaveBounds(ctx, next, it, e.mover)
	}
	switch {
	case errors.Is(err, halt.ErrInterrupted) || errors.Is(err, nlp.ErrUndefined):
		return solution, false, nil
	case moved:
		last := e.mover.Arena.Clone(it)
		e.last = &last
		return left, false, nil
	}
	return solution, secondOrder, err
}

// Fallback returns the last stationary point that was left, if it is a better solution
// than it. Otherwise it returns nil.
func (e *examiner) Fallback(it *iterate.Iterate, solved bool) *iterate.Iterate {
	if e.last != nil && (!solved || it.Objective() > e.last.Objective()) {
		return e.last
	}
	return nil
}
