// Package multiplier estimates Lagrange multipliers where a step has given none
// that can be trusted.
package multiplier

import (
	"context"
	"math"

	"github.com/sqpkit/sqpkit/internal/method/evaluate"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/subproblem"
	"github.com/sqpkit/sqpkit/internal/method/termination"
	"github.com/sqpkit/sqpkit/qp"
)

// betterFit is the share of the residual that new multipliers may leave, if they
// are to replace a step's own. Those converge faster where both fit alike.
const betterFit = 0.1

// Estimator replaces the multipliers of an iterate, and measures it again.
type Estimator struct {
	Problem     *evaluate.Problem
	Test        *termination.Test
	Subproblems *subproblem.Solver

	saved iterate.Duals
}

// LeastSquares makes y the least-squares solution of Jᵀy + z = ∇f on the
// equalities and the working set: (18.21) of [NW06]. It solves
//
//	minimise ½‖p‖² + ∇fᵀp   with p tangent to those constraints.
//
// An estimate with the wrong sign becomes zero.
func (e *Estimator) LeastSquares(ctx context.Context, it *iterate.Iterate) error {
	defer e.Test.Measure(it)
	clear(it.Y)
	if !it.HasSlope() || !e.nonlinearActive(it) {
		return nil
	}
	q := e.projection(it)
	for j := range it.X {
		q.XLower[j], q.XUpper[j] = tangent(e.Problem.Fixed(j) || iterate.SideOf(it.Working.X, j) != qp.Free)
	}
	for i := range it.C {
		q.CLower[i], q.CUpper[i] = tangent(e.active(it, i))
	}
	if verdict, err := q.Solve(ctx); verdict != subproblem.Found {
		return err
	}
	for i, y := range q.Solution.Y {
		if e.Problem.Equality(i) || y*float64(iterate.SideOf(it.Working.C, i)) < 0 {
			it.Y[i] = y
		}
	}
	return nil
}

// Project makes y the multipliers of the QP whose Hessian is the identity, at an
// iterate that counts as feasible. Unlike those of LeastSquares they rest on no
// working set, which at a degenerate point may not be the one that shows it optimal.
func (e *Estimator) Project(ctx context.Context, it *iterate.Iterate) error {
	if err := e.Problem.Linearize(&it.Point); err != nil {
		return err
	}
	q := e.projection(it)
	for i := range it.C {
		q.Relax(i)
	}
	verdict, err := q.Solve(ctx)
	if verdict == subproblem.Found {
		copy(it.Y, q.Solution.Y)
		e.Test.Measure(it)
	}
	return err
}

// Refit keeps the multipliers that estimate gives only if they fit far better
// than the iterate's own.
func (e *Estimator) Refit(ctx context.Context, it *iterate.Iterate, estimate func(context.Context, *iterate.Iterate) error) error {
	e.saved.CopyFrom(&it.Duals)
	err := estimate(ctx, it)
	if err != nil || it.Worst() > betterFit*e.saved.Worst() {
		it.Duals.CopyFrom(&e.saved)
	}
	return err
}

// projection returns the QP whose Hessian is the identity, with a cold start.
func (e *Estimator) projection(it *iterate.Iterate) *subproblem.QP {
	q := e.Subproblems.Auxiliary()
	q.Build(it, nil, it.Gradient)
	q.SetShift(1)
	q.Settings.Start = nil
	return q
}

func (e *Estimator) active(it *iterate.Iterate, i int) bool {
	return e.Problem.Equality(i) || iterate.SideOf(it.Working.C, i) != qp.Free
}

// nonlinearActive reports whether a nonlinear constraint is active. Without one,
// the multipliers change no step.
func (e *Estimator) nonlinearActive(it *iterate.Iterate) bool {
	for i := range it.C {
		if e.active(it, i) && !e.Problem.Linear(i) {
			return true
		}
	}
	return false
}

// tangent returns the bounds on a step: an equality if active, and otherwise none.
func tangent(active bool) (lower, upper float64) {
	if active {
		return 0, 0
	}
	return math.Inf(-1), math.Inf(1)
}
