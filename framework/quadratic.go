package framework

import (
	"errors"
	"fmt"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// isQP reports whether the problem is declared to be a QP, with its own Hessian
// in use.
func (s *solver) isQP() bool {
	_, exact := s.eval.counter.Problem.(nlp.Hessianer)
	return exact && s.spec.Quadratic && s.settings.Hessian == nil && !s.anyNonlinear()
}

// solveQP hands the whole problem to the QP solver. It returns nil if the
// answer needs polishing by the SQP loop.
func (s *solver) solveQP() error {
	q := &s.sub
	if err := s.poseAtOrigin(q); errors.Is(err, errors.ErrUnsupported) {
		return s.start() // there is no Hessian after all
	} else if err != nil {
		return err
	}
	if err := s.solveSub(q); err != nil && !errors.As(err, new(ending)) {
		if errors.Is(err, qp.ErrNonconvex) {
			return fmt.Errorf("the chosen QP method cannot solve this problem: %w", err)
		}
		return err
	}
	solution := &q.solution
	if err := s.adopt(q); err != nil {
		return err
	}
	solved := solution.Status == nlp.Optimal && s.residuals.Max() <= s.settings.Tolerance
	if !solved || s.settings.Callback != nil {
		s.scale.choose(s)
		s.scale.gradientUnit = 1 // the QP solver has made its own scaled test
	}
	s.completed(NewtonStep, 1, 0, 0)
	proceed := s.report()
	switch status := solution.Status; {
	case solved:
		s.conclusion.secondOrder = true
		return ending(nlp.Optimal)
	case status != nlp.Optimal && status != nlp.Acceptable && status != nlp.Stalled:
		s.conclusion.certificate, s.conclusion.ray = solution.Certificate, solution.Ray
		return ending(status)
	case !proceed:
		return ending(nlp.Canceled)
	}
	return nil
}

// poseAtOrigin reads the QP's data from the problem's values at x = 0, so that
// the step from there is the solution itself.
func (s *solver) poseAtOrigin(q *subproblem) error {
	if err := s.evaluateIterate(); err != nil {
		return err
	}
	h, err := s.eval.hessian(s.at.x, 1, s.y)
	if err != nil {
		return err
	}
	copy(s.trial.gradient, s.at.gradient)
	s.pose(q, h, s.trial.gradient)
	s.loadStart()
	q.start = qp.Point{X: s.at.x, Working: s.working}
	if warm := s.settings.Start; warm != nil && len(warm.Y)+len(warm.Z) > 0 {
		q.start.Y, q.start.Z = s.y, s.z
	}
	q.settings.Convex, q.settings.Tolerance = false, s.settings.Tolerance
	return nil
}

// adopt makes the QP's solution the iterate, and measures it on the problem. A
// solver that has no point to show leaves the start in place.
func (s *solver) adopt(q *subproblem) error {
	if solution := &q.solution; q.hasPoint() {
		for j, x := range solution.X {
			s.at.x[j] = vec.Clamp(x, s.limits.XLower[j], s.limits.XUpper[j])
		}
		copy(s.y, solution.Y)
		copy(s.z, solution.Z)
		copyWorking(&s.working, solution.Working)
		s.exact = solution.Exact
	}
	if err := s.evaluateIterate(); err != nil {
		return err
	}
	s.mulTrans(s.jty, s.y)
	s.computeResiduals()
	return nil
}
