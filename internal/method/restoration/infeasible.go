package restoration

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"

	"github.com/sqpkit/sqpkit/internal/method/evaluate"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/saddle"
	"github.com/sqpkit/sqpkit/internal/method/scaling"
	"github.com/sqpkit/sqpkit/internal/method/step"
	"github.com/sqpkit/sqpkit/internal/method/subproblem"
	"github.com/sqpkit/sqpkit/nlp"
)

const (
	// significant is the relative fall in v that refutes a stationary point.
	significant = 1e-8
	// level is the change in a constraint over the length of x, relative to its
	// excess, below which it counts as having no slope.
	level = 1e-6
	// directions is the number of ways off a plateau that are tried. Half of all
	// directions give a product the right sign.
	directions = 8
)

// LeaveStationary moves on from a stationary point of v that is no minimum, such
// as a start where the Jacobian vanishes. This is the only place that finds
// nonlinear constraints infeasible.
func (lm *Marquardt) LeaveStationary(ctx context.Context, next, it *iterate.Iterate) (step.Outcome, error) {
	v := lm.Mover.Problem.EuclideanViolation(it.C)
	if moved, err := lm.leaveRidge(ctx, next, it, v); moved || err != nil {
		return step.Accepted, err
	}
	if moved, err := lm.leavePlateau(ctx, next, it, v); moved || err != nil {
		return step.Accepted, err
	}
	if it.Residuals.Primal <= lm.Mover.Test.Tolerance { // it is only rounding, in the user's units
		return step.Stalled, nil
	}
	return step.Infeasible, nil
}

// leaveRidge looks for less violation than v along its negative curvature.
func (lm *Marquardt) leaveRidge(ctx context.Context, next, it *iterate.Iterate, v float64) (moved bool, err error) {
	lm.newton = true
	q, err := lm.build(it, v)
	if err != nil || q.H == nil || it.MatrixFree() && !mayBeRidge(ctx, &lm.Mover.Problem.Bounds, it, q.H, lm.weights, v) {
		return false, err
	}
	p, curvature, err := q.NegativeCurvature(ctx, 0.5*it.Magnitude())
	if err != nil {
		return false, err
	}
	return saddle.Search(1,
		func(alpha float64) bool { return -curvature*alpha*alpha > significant*v },
		func(alpha float64) (bool, error) {
			return lm.moveBelow(ctx, next, it, alpha, p, v+saddle.Share*curvature*alpha*alpha)
		})
}

// leavePlateau looks for less violation than v along a few fixed, scattered
// directions, each projected to suit the linearised constraints.
func (lm *Marquardt) leavePlateau(ctx context.Context, next, it *iterate.Iterate, v float64) (moved bool, err error) {
	problem := lm.Mover.Problem
	if err := problem.Linearize(&it.Point); err != nil || !onPlateau(&problem.Bounds, &it.Point, lm.Mover.Test.Tolerance) {
		return false, err
	}
	pull, random := make([]float64, problem.N), rand.New(rand.NewPCG(1, 1))
	lm.newton = false
	for range directions {
		q, err := lm.build(it, v)
		if err != nil {
			return false, err
		}
		scatter(pull, &problem.Bounds, &it.Point, random)
		q.G = pull
		q.SetShift(1)
		if verdict, err := q.Solve(ctx); err != nil {
			return false, err
		} else if verdict != subproblem.Found {
			continue
		}
		for _, alpha := range [...]float64{1, 0.1} {
			if moved, err := lm.moveBelow(ctx, next, it, alpha, q.Solution.X, (1-significant)*v); moved || err != nil {
				return moved, err
			}
		}
	}
	return false, nil
}

// moveBelow moves to x + α·p if all is defined there and v is below the target.
func (lm *Marquardt) moveBelow(ctx context.Context, next, it *iterate.Iterate, alpha float64, p []float64, target float64) (moved bool, err error) {
	err = lm.Mover.Try(ctx, next, it, alpha, p, nil)
	if err == nil && lm.Mover.Problem.EuclideanViolation(next.C) < target {
		lm.damping = 0
		err = lm.complete(next, it, iterate.Curvature, alpha)
		moved = err == nil
	}
	if errors.Is(err, nlp.ErrUndefined) {
		return false, nil
	}
	return moved, err
}

// onPlateau reports whether a violated nonlinear constraint has no slope at all,
// as a product of variables has at the origin. Then derivatives cannot tell a
// minimum of the violation from its maximum.
func onPlateau(b *evaluate.Bounds, pt *iterate.Point, tol float64) bool {
	norms, size := make([]float64, b.M), pt.Magnitude()
	scaling.RowNorms(norms, pt)
	for i, c := range pt.C {
		if e := math.Abs(b.Excess(i, c)); !b.Linear(i) && e > tol && norms[i]*size <= level*e {
			return true
		}
	}
	return false
}

// scatter stores in g a gradient that pulls each variable about as far as x is
// long: away from a bound that it is on, and otherwise a random way.
func scatter(g []float64, b *evaluate.Bounds, pt *iterate.Point, random *rand.Rand) {
	size := pt.Magnitude()
	for j, x := range pt.X {
		g[j] = size * (0.5 + 0.5*random.Float64())
		if x == b.XLower[j] || x < b.XUpper[j] && random.IntN(2) == 0 {
			g[j] = -g[j]
		}
	}
}
