package framework

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/qp"
)

// try evaluates the trial point x + α·p, kept within the bounds. A full step
// lands exactly on the bounds that held names, which x + (bound − x) may miss.
func (s *solver) try(alpha float64, p []float64, held []qp.Side) error {
	if err := s.interrupted(); err != nil {
		return err
	}
	lower, upper := s.limits.XLower, s.limits.XUpper
	for j, x := range s.at.x {
		v := vec.Clamp(x+alpha*p[j], lower[j], upper[j])
		if alpha == 1 && len(held) > 0 {
			if held[j] == qp.Lower && p[j] == lower[j]-x {
				v = lower[j]
			} else if held[j] == qp.Upper && p[j] == upper[j]-x {
				v = upper[j]
			}
		}
		s.trial.x[j] = v
	}
	s.reporter.next.Trials++
	return s.eval.values(&s.trial)
}

// move makes the trial point, which lies at alpha along d, the iterate. It takes
// d's working set and the multipliers y. Nil y is for a step that ignores the
// objective, and so says nothing about the Lagrangian. If the derivatives are
// undefined at the trial point, it returns [nlp.ErrUndefined] and stays.
func (s *solver) move(d *direction, alpha float64, y []float64) error {
	update := s.curvature.model != nil && y != nil && s.hasSlope()
	if update {
		if err := s.refresh(); err != nil {
			return err
		}
		s.mulTrans(s.workN, y) // with the old Jacobian, while it lasts
	}
	s.jacobian = nil
	jacobian, err := s.eval.derivatives(&s.trial)
	if err != nil {
		return err
	}
	s.at, s.trial, s.jacobian = s.trial, s.at, jacobian
	s.exact, s.convex = d.exact, d.convex
	copyWorking(&s.working, d.working)
	// Without a slope, zero multipliers fit best. Others would give a system of
	// equations a Hessian that only gets in the way.
	if copy(s.y, y); y == nil || !s.hasSlope() {
		clear(s.y)
	}
	s.measure()
	if update {
		s.updateModel(&s.trial, s.workN)
	}
	s.completed(d.kind, alpha, s.lastMove(), d.shift)
	return nil
}

// lastMove returns the largest change that the move just made to a variable.
func (s *solver) lastMove() (size float64) {
	for j, x := range s.at.x {
		if change := math.Abs(x - s.trial.x[j]); change > size {
			size = change
		}
	}
	return size
}

// goBack returns to an earlier iterate.
func (s *solver) goBack(to *iterate) {
	s.copyFrom(to)
	s.jacobian = nil
}

// refresh brings the Jacobian back to the iterate, after an excursion.
func (s *solver) refresh() (err error) {
	if s.jacobian == nil && s.m > 0 {
		s.jacobian, err = s.eval.jacobian(s.at.x)
	}
	return err
}

// relativeSize returns the largest change that p makes to a variable, over
// 1 + its magnitude.
func (s *solver) relativeSize(p []float64) float64 {
	size := 0.0
	for j, x := range s.at.x {
		size = max(size, math.Abs(p[j])/(1+math.Abs(x)))
	}
	return size
}

const epsilon = 0x1p-52

// negligible reports whether the step α·p is lost in the rounding of x.
func (s *solver) negligible(alpha float64, p []float64) bool {
	const tinyVariable = 1e-8 // stands in for a variable at zero
	for j, x := range s.at.x {
		if alpha*math.Abs(p[j]) > epsilon*(math.Abs(x)+tinyVariable) {
			return false
		}
	}
	return true
}
