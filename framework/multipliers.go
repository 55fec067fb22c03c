package framework

import (
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/qp"
)

// estimateMultipliers makes y the least-squares solution of Jᵀy + z = ∇f on the
// equalities and the working set, and measures the iterate. It solves
//
//	minimise ½‖p‖² + ∇fᵀp   with p tangent to those constraints.
//
// An estimate with the wrong sign becomes zero.
func (s *solver) estimateMultipliers() error {
	defer s.measure()
	clear(s.y)
	if !s.hasSlope() || !s.holdsCurvedRow() {
		return nil
	}
	q := s.poseProjection()
	for j := range s.n {
		q.XLower[j], q.XUpper[j] = tangent(s.limits.XLower[j] == s.limits.XUpper[j] || sideOf(s.working.X, j) != qp.Free)
	}
	for i := range s.m {
		q.CLower[i], q.CUpper[i] = tangent(s.holdsRow(i))
	}
	if found, err := s.findStep(q); !found {
		return err
	}
	for i, y := range q.solution.Y {
		if s.limits.CLower[i] == s.limits.CUpper[i] || y*float64(sideOf(s.working.C, i)) < 0 {
			s.y[i] = y
		}
	}
	return nil
}

// poseProjection returns the QP whose Hessian is the identity, with a cold start.
func (s *solver) poseProjection() *subproblem {
	q := s.aux()
	s.pose(q, nil, s.at.gradient)
	q.shift(1, nil)
	q.settings.Start = nil
	return q
}

func (s *solver) holdsRow(i int) bool {
	return s.limits.CLower[i] == s.limits.CUpper[i] || sideOf(s.working.C, i) != qp.Free
}

// holdsCurvedRow reports whether a nonlinear row is held. Without one, the
// multipliers change no step.
func (s *solver) holdsCurvedRow() bool {
	for i := range s.m {
		if s.holdsRow(i) && !s.linear(i) {
			return true
		}
	}
	return false
}

// tangent returns the limits on a step: an equality if held, and otherwise none.
func tangent(held bool) (lower, upper float64) {
	if held {
		return 0, 0
	}
	return math.Inf(-1), math.Inf(1)
}

// sideOf reads a working set that may be empty.
func sideOf(sides []qp.Side, i int) qp.Side {
	if len(sides) == 0 {
		return qp.Free
	}
	return sides[i]
}

// projectMultipliers makes y the multipliers of the QP whose Hessian is the
// identity, at an iterate that counts as feasible, and measures it. Unlike the
// estimate they rest on no working set, which at a degenerate point may not be the
// one that shows it optimal.
func (s *solver) projectMultipliers() error {
	if err := s.refresh(); err != nil {
		return err
	}
	q := s.poseProjection()
	for i := range s.m {
		s.excuse(q, i)
	}
	found, err := s.findStep(q)
	if found {
		copy(s.y, q.solution.Y)
		s.measure()
	}
	return err
}

// refit keeps the multipliers that choose gives only if they fit far better than
// the iterate's own.
func (s *solver) refit(choose func() error) error {
	old := s.snapshot()
	err := choose()
	if err != nil || s.residuals.Max() > 0.1*old.residuals.Max() {
		s.copyFrom(&old)
	}
	return err
}

// leap is the growth of the multipliers in one step that makes them suspect.
const leap = 1e3

// preferMultipliers goes back to the multipliers old if they still fit. Those of a
// degenerate QP are not unique, and huge ones spoil the next Hessian.
func (s *solver) preferMultipliers(old []float64) {
	now := s.snapshot()
	copy(s.y, old)
	if s.measure(); s.residuals.Dual > s.settings.Tolerance {
		s.copyFrom(&now)
	}
}

// advance moves to the trial point, which lies at alpha along d, and takes the
// multipliers as far.
func (l *lineSearch) advance(alpha float64, d *direction) error {
	if d.kind == ElasticStep { // its multipliers show the penalty, not the problem
		if err := l.move(d, alpha, l.y); err != nil {
			return err
		}
		return l.estimateMultipliers()
	}
	var old []float64 // kept only across a leap
	if alpha*vec.NormInf(d.y) > leap*max(1, vec.NormInf(l.y)) {
		old = slices.Clone(l.y)
	}
	for i, y := range l.y {
		l.multipliers[i] = y + alpha*(d.y[i]-y)
	}
	before := l.residuals.Dual
	if err := l.move(d, alpha, l.multipliers); err != nil {
		return err
	}
	if old != nil {
		l.preferMultipliers(old)
	}
	switch dual := l.residuals.Dual; {
	case d.shift > 0 && dual > runawayResidual:
		clear(l.y)
		l.measure()
	case l.m > 0 && l.feasible() && dual > 0.5*before && !l.converged() && alpha*l.relativeSize(d.p) < l.settings.Tolerance:
		// x has come to rest. Where the rows become dependent at the solution, the
		// QP's multipliers still lag behind by a constant factor.
		return l.refit(l.estimateMultipliers)
	}
	return nil
}

// runawayResidual is the dual residual at which the multipliers of a shifted QP
// are dropped; with none it is at most 1. They grow with the shift, and the next
// shift with the curvature that they bring, so that both can rise without end.
const runawayResidual = 1e3
