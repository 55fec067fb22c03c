package framework

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/nlp"
)

// leaveSaddle moves on from a first-order point if the Lagrangian curves down
// along the constraints. Otherwise it ends the solve as optimal.
func (s *solver) leaveSaddle() error {
	optimal := ending(nlp.Optimal)
	significant := 1e-7 * max(1, math.Abs(s.at.f))
	switch {
	case s.saddle != nil && s.at.f > s.saddle.at.f-significant:
		s.fallBack(optimal)
		return optimal // the last departure gained nothing
	case s.curvature.model != nil || s.iterations >= s.settings.MaxIterations:
		return optimal
	case s.convex:
		s.conclusion.secondOrder = true
		return optimal
	}
	h, err := s.curvature.hessian(s)
	if err != nil {
		return err
	} else if s.curvature.model != nil {
		return optimal // the problem has just proved to have no Hessian
	}
	moved, err := s.descendCurvature(h, significant)
	if _, fault := statusOf(err); moved || fault != nil {
		return fault
	}
	s.conclusion.secondOrder = err == nil
	return optimal
}

// descendCurvature moves along negative curvature of h, if the Lagrangian falls
// there by a fair share of a significant prediction.
func (s *solver) descendCurvature(h nlp.Operator, significant float64) (moved bool, err error) {
	q := s.aux()
	s.pose(q, h, s.at.gradient)
	p, curvature, err := s.negativeCurvature(q)
	for alpha := 1.0; err == nil && -curvature*alpha*alpha > significant; alpha /= 4 {
		if err = s.try(alpha, p, nil); err == nil && s.lagrangianChange() < 0.05*curvature*alpha*alpha && s.staysNear() {
			saddle := s.snapshot()
			if err = s.move(&direction{kind: CurvatureStep, exact: true, working: s.working}, alpha, s.y); err == nil {
				s.saddle = &saddle
				return true, nil
			}
		}
		if errors.Is(err, nlp.ErrUndefined) {
			err = nil
		}
	}
	return false, err
}

// staysNear reports whether the trial point is about feasible. The Lagrangian is
// blind to rows with tiny multipliers, and the way back from a large violation of
// those can be far longer than the solve so far.
func (s *solver) staysNear() bool { return s.pair(&s.trial).Violation <= 1 }

// lagrangianChange returns the change in f − yᵀc from the iterate to the trial
// point.
func (s *solver) lagrangianChange() float64 {
	return s.trial.f - s.at.f - floats.Dot(s.y, s.trial.c) + floats.Dot(s.y, s.at.c)
}

// negativeCurvature solves the posed QP q as it is, convex or not, within a box.
// It returns the step and its curvature, or zero curvature if there is no step.
func (s *solver) negativeCurvature(q *subproblem) (p []float64, curvature float64, err error) {
	if q.H == nil {
		return nil, 0, nil
	}
	q.confine(0.5 * s.magnitude())
	q.settings.Convex, q.settings.MaxIterations = false, 50
	if found, err := s.findStep(q); !found {
		return nil, 0, err
	}
	return q.solution.X, s.curvatureAlong(q, q.solution.X), nil
}

// fallBack returns to the saddle point, if the run left one and has ended with err
// at no better solution. A cancellation or a fault keeps the latest point.
func (s *solver) fallBack(err error) bool {
	if s.saddle == nil || s.residuals.Max() <= s.settings.Tolerance && s.at.f <= s.saddle.at.f {
		return false
	}
	if status, fault := statusOf(err); status == nlp.Canceled || fault != nil && !errors.Is(fault, errBudget) {
		return false
	}
	s.goBack(s.saddle)
	return true
}
