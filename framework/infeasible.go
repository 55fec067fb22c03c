package framework

import (
	"errors"
	"math"
	"math/rand/v2"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

// leaveStationary moves on from a stationary point of the violation that is no
// minimum, such as a start where the Jacobian vanishes. At a minimum it ends the
// solve, and this is the only verdict of infeasibility for nonlinear rows.
func (lm *marquardt) leaveStationary() error {
	v := lm.euclideanViolation(lm.at.c)
	if moved, err := lm.leaveRidge(v); moved || err != nil {
		return err
	}
	if moved, err := lm.leavePlateau(v); moved || err != nil {
		return err
	}
	if lm.withinRounding() {
		return ending(nlp.Stalled)
	}
	return ending(nlp.Infeasible)
}

// leaveRidge looks for less violation than v along its negative curvature.
func (lm *marquardt) leaveRidge(v float64) (moved bool, err error) {
	lm.newton = true
	if err := lm.poseModel(v); err != nil {
		return false, err
	}
	p, curvature, err := lm.negativeCurvature(lm.q)
	for alpha := 1.0; !moved && err == nil && -curvature*alpha*alpha > 1e-8*v; alpha /= 4 {
		moved, err = lm.moveBelow(alpha, p, v+0.05*curvature*alpha*alpha)
	}
	return moved, err
}

// leavePlateau looks for less violation than v along a few fixed, scattered
// directions, each bent to suit the linearised rows.
func (lm *marquardt) leavePlateau(v float64) (moved bool, err error) {
	const directions = 8
	if err := lm.refresh(); err != nil || !lm.onPlateau() {
		return false, err
	}
	q, pull, random := lm.q, make([]float64, lm.n), rand.New(rand.NewPCG(1, 1))
	lm.newton = false
	for range directions {
		if err := lm.poseModel(v); err != nil {
			return false, err
		}
		lm.scatter(pull, random)
		q.G = pull
		q.shift(1, nil)
		if found, err := lm.findStep(q); err != nil {
			return false, err
		} else if !found {
			continue
		}
		for _, alpha := range [...]float64{1, 0.1} {
			if moved, err := lm.moveBelow(alpha, q.solution.X, (1-1e-8)*v); moved || err != nil {
				return moved, err
			}
		}
	}
	return false, nil
}

// moveBelow moves to x + α·p if all is defined there and v is below the target.
func (lm *marquardt) moveBelow(alpha float64, p []float64, target float64) (moved bool, err error) {
	if err = lm.try(alpha, p, nil); err == nil && lm.euclideanViolation(lm.trial.c) < target {
		lm.damping = 0
		err = lm.follow(CurvatureStep, alpha)
		moved = err == nil
	}
	if errors.Is(err, nlp.ErrUndefined) {
		return false, nil
	}
	return moved, err
}

// onPlateau reports whether a violated nonlinear row has no slope at all, as a
// product of variables has at the origin. Then derivatives cannot tell a minimum
// of the violation from its maximum.
func (s *solver) onPlateau() bool {
	const level = 1e-6 // slope over the length of x, relative to the row's excess
	norms, size := make([]float64, s.m), s.magnitude()
	s.rowNorms(norms)
	for i, c := range s.at.c {
		if e := math.Abs(s.excess(i, c)); !s.linear(i) && e > s.settings.Tolerance && norms[i]*size <= level*e {
			return true
		}
	}
	return false
}

// scatter stores in g a gradient that pulls each variable about as far as x is
// long: away from a bound that it is on, and otherwise a random way.
func (s *solver) scatter(g []float64, random *rand.Rand) {
	size := s.magnitude()
	for j, x := range s.at.x {
		g[j] = size * (0.5 + 0.5*random.Float64())
		if x == s.limits.XLower[j] || x < s.limits.XUpper[j] && random.IntN(2) == 0 {
			g[j] = -g[j]
		}
	}
}

// withinRounding reports whether the violation is no more than the rounding of
// x can explain, so that it proves nothing about the problem.
func (s *solver) withinRounding() bool {
	if s.refresh() != nil {
		return false
	}
	norms := make([]float64, s.m)
	s.rowNorms(norms)
	size := vec.NormInf(s.at.x)
	for i, c := range s.at.c {
		if math.Abs(s.excess(i, c)) > max(s.settings.Tolerance, 1e2*epsilon*norms[i]*size) {
			return false
		}
	}
	return true
}
