package sqp

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/halt"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/outer"
	"github.com/sqpkit/sqpkit/internal/method/saddle"
	"github.com/sqpkit/sqpkit/internal/method/step"
	"github.com/sqpkit/sqpkit/internal/method/subproblem"
	"github.com/sqpkit/sqpkit/nlp"
)

const (
	// significantGain is the relative fall in f for which a first-order point is
	// left. It is below the default tolerance, and far above rounding.
	significantGain = 1e-7
	// mostViolation bounds θ after leaving. The Lagrangian is blind to constraints
	// with tiny multipliers, and the way back from a large violation of those can be
	// far longer than the solve so far.
	mostViolation = 1
)

// saddleEscape leaves first-order points that are no minima.
type saddleEscape struct {
	mover         *step.Mover
	qps           *subproblem.Solver
	maxIterations int

	last *iterate.Iterate // the last first-order point that was left
}

// Leave moves on from the first-order point it if the Lagrangian curves down along
// the constraints. Otherwise it says how the run ends.
func (s *saddleEscape) Leave(ctx context.Context, next, it *iterate.Iterate) (left bool, end outer.End, err error) {
	end.Status = nlp.Optimal
	hessian, significant := s.mover.Hessian, significantGain*max(1, math.Abs(it.F))
	switch {
	case s.last != nil && it.F > s.last.F-significant: // the last departure gained nothing
		if s.Better(it) {
			s.Return(it)
		}
		return false, end, nil
	case !hessian.Exact() || it.Index >= s.maxIterations:
		return false, end, nil
	}
	if err := s.mover.Problem.Linearize(&it.Point); err != nil {
		return false, end, err
	}
	h, err := hessian.At(it)
	if err != nil || !hessian.Exact() { // the problem may just have proved to have no Hessian
		return false, end, err
	}
	left, err = s.descend(ctx, next, it, h, significant)
	if errors.Is(err, halt.ErrInterrupted) {
		return false, end, nil
	}
	if left {
		last := s.mover.Arena.Clone(it)
		s.last = &last
	}
	end.SecondOrder = err == nil
	return left, end, err
}

// descend moves along negative curvature of h, if the Lagrangian falls there by a
// fair share of a significant prediction.
func (s *saddleEscape) descend(ctx context.Context, next, it *iterate.Iterate, h nlp.Operator, significant float64) (moved bool, err error) {
	q := s.qps.Auxiliary()
	q.Build(it, h, it.Gradient)
	p, curvature, err := q.NegativeCurvature(ctx, 0.5*it.Magnitude())
	if p == nil || !s.critical(it, p) {
		return false, err
	}
	worthwhile := func(alpha float64) bool { return -curvature*alpha*alpha > significant }
	return saddle.Search(1, worthwhile, func(alpha float64) (moved bool, err error) {
		err = s.mover.Try(ctx, next, it, alpha, p, nil)
		if err == nil && lagrangianChange(next, it) < saddle.Share*curvature*alpha*alpha && s.mover.Test.Scale.Violation(next.C) <= mostViolation {
			err = s.mover.Complete(next, it, &step.Move{Kind: iterate.Curvature, Length: alpha, Y: it.Y, Working: it.Working, Exact: true})
			moved = err == nil
		}
		if errors.Is(err, nlp.ErrUndefined) {
			return false, nil
		}
		return moved, err
	})
}

// critical reports whether f is level along p, as it is on the critical cone. With
// huge multipliers the QP's minimum may lie far off it, up a slope.
func (s *saddleEscape) critical(it *iterate.Iterate, p []float64) bool {
	return floats.Dot(it.Gradient, p) <= math.Sqrt(s.mover.Test.Tolerance)*max(1, vec.NormInf(it.Gradient))*vec.NormInf(p)
}

// lagrangianChange returns the change in f − yᵀc from it to the trial point.
func lagrangianChange(trial, it *iterate.Iterate) float64 {
	return trial.F - it.F - floats.Dot(it.Y, trial.C) + floats.Dot(it.Y, it.C)
}

// Better reports whether a first-order point was left, and it is no better solution.
func (s *saddleEscape) Better(it *iterate.Iterate) bool {
	return s.last != nil && (it.Residuals.Max() > s.mover.Test.Tolerance || it.F > s.last.F)
}

// Return takes it back to the last first-order point.
func (s *saddleEscape) Return(it *iterate.Iterate) { it.CopyFrom(s.last) }
