package sqp

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/evaluate"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/saddle"
	"github.com/sqpkit/sqpkit/internal/method/step"
	"github.com/sqpkit/sqpkit/internal/method/subproblem"
	"github.com/sqpkit/sqpkit/internal/method/termination"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

const (
	// significantGain is the relative fall in f for which a stationary point is left.
	// It is below the default tolerance, and far above rounding.
	significantGain = 1e-7
	// mostViolation bounds θ after leaving. The Lagrangian is blind to constraints
	// with tiny multipliers, and the way back from a large violation of those can be
	// far longer than the solve so far.
	mostViolation = 1
	// inside is how far from its bound, relative to its size, a variable's slope is taken
	// again. At that distance the slope of a smooth function has hardly changed.
	inside = 1e-6
)

func significant(it *iterate.Iterate) float64 {
	return significantGain * max(termination.Flat, math.Abs(it.F))
}

// weaklyActive reports whether an active inequality has next to no multiplier. Then
// convexity on the working set says nothing of the directions that leave it.
func weaklyActive(b *evaluate.Bounds, it *iterate.Iterate, tol float64) bool {
	for j, z := range it.Z {
		if math.Abs(z) <= tol && !b.Fixed(j) && (it.X[j] == b.XLower[j] || it.X[j] == b.XUpper[j]) {
			return true
		}
	}
	for i, y := range it.Y {
		if math.Abs(y) <= tol && !b.Equality(i) && iterate.SideOf(it.Working.C, i) != qp.Free {
			return true
		}
	}
	return false
}

// leaveSaddle moves from the stationary point it along negative curvature of the
// Lagrangian, if there is any along the constraints.
func leaveSaddle(ctx context.Context, next, it *iterate.Iterate, h nlp.Operator, mover *step.Mover, qps *subproblem.Solver) (moved bool, err error) {
	q := qps.Auxiliary()
	q.Build(it, h, it.Gradient)
	p, curvature, err := q.NegativeCurvature(ctx, 0.5*it.Magnitude())
	// With huge multipliers the QP's minimum may lie up a slope, off the critical cone.
	if p == nil || floats.Dot(it.Gradient, p) > math.Sqrt(mover.Test.Tolerance)*max(1, vec.NormInf(it.Gradient))*vec.NormInf(p) {
		return false, err
	}
	worthwhile := func(alpha float64) bool { return -curvature*alpha*alpha > significant(it) }
	return saddle.Search(1, worthwhile, func(alpha float64) (bool, error) {
		return descend(ctx, next, it, mover, alpha, p, saddle.Share*curvature*alpha*alpha)
	})
}

// leaveBounds moves from the stationary point it into the interior, if the Lagrangian
// falls there. On a bound, derivatives may vanish as those of xyz do at the origin, or
// be finite only by a convention, as those of √x·√y are; then they prove nothing. So it
// takes the slopes again just inside, and frees the variables that they pull inwards.
func leaveBounds(ctx context.Context, next, it *iterate.Iterate, mover *step.Mover) (moved bool, err error) {
	problem := mover.Problem
	var p []float64
	for j, x := range it.X {
		lo, hi := problem.XLower[j], problem.XUpper[j]
		if next.X[j] = x; lo < hi && (x == lo || x == hi) {
			if p == nil {
				p = make([]float64, len(it.X))
			}
			p[j] = math.Copysign(min(iterate.Size(x), (hi-lo)/2), (lo-x)+(hi-x))
			next.X[j] += inside * p[j]
		}
	}
	if p == nil || problem.Differenced() && oneClearBound(it, p, mover.Test.Tolerance) {
		return false, nil
	}
	if err := problem.Derivatives(&next.Point); errors.Is(err, nlp.ErrUndefined) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	next.MulTrans(next.JTY, it.Y)
	for j := range p {
		if (next.Gradient[j]-next.JTY[j])*p[j] >= 0 {
			p[j] = 0
		}
	}
	if vec.NormInf(p) == 0 {
		return false, nil
	}
	return saddle.Search(1, func(alpha float64) bool { return alpha > math.Sqrt(inside) }, func(alpha float64) (bool, error) {
		return descend(ctx, next, it, mover, alpha, p, -significant(it))
	})
}

// oneClearBound reports whether p leaves a single bound, whose multiplier is far from zero.
// Its one-sided difference has then taken the slope inside already.
func oneClearBound(it *iterate.Iterate, p []float64, tol float64) bool {
	moves := func(v float64) bool { return v != 0 }
	j := slices.IndexFunc(p, moves)
	return j >= 0 && !slices.ContainsFunc(p[j+1:], moves) && it.Z[j]*p[j] > math.Sqrt(tol)
}

// descend moves to x + α·p if the change in the Lagrangian f − yᵀc is below the given
// one, and the constraints nearly hold.
func descend(ctx context.Context, next, it *iterate.Iterate, mover *step.Mover, alpha float64, p []float64, change float64) (moved bool, err error) {
	err = mover.Try(ctx, next, it, alpha, p, nil)
	if err == nil && lagrangianChange(next, it) < change && mover.Problem.Violation(next.C) <= mostViolation {
		err = mover.Complete(next, it, &step.Move{Kind: iterate.Curvature, Length: alpha, Y: it.Y, Working: it.Working, Exact: true})
		moved = err == nil
	}
	if errors.Is(err, nlp.ErrUndefined) {
		return false, nil
	}
	return moved, err
}

// lagrangianChange returns the change in f − yᵀc from it to the trial point.
func lagrangianChange(trial, it *iterate.Iterate) float64 {
	return trial.F - it.F - floats.Dot(it.Y, trial.C) + floats.Dot(it.Y, it.C)
}
