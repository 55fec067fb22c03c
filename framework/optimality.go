package framework

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

// acceptableFactor relaxes the tolerance for the status Acceptable.
const acceptableFactor = 100

// measure completes the iterate from x and y: it chooses z, and computes the
// residuals.
func (s *solver) measure() {
	s.mulTrans(s.jty, s.y)
	for j, x := range s.at.x {
		z := s.at.gradient[j] - s.jty[j]
		slack := x - s.limits.XLower[j]
		if z < 0 {
			slack = s.limits.XUpper[j] - x
		}
		// An interior-point method leaves a variable near its bound, not on it.
		near := s.settings.Tolerance * max(1, math.Abs(x))
		if !s.exact {
			near = 1
		}
		if slack > near {
			z = 0
		}
		s.z[j] = z
	}
	s.computeResiduals()
}

// computeResiduals measures the iterate with its z as it is.
func (s *solver) computeResiduals() {
	s.residuals = s.limits.Residuals(&nlp.Evaluation{
		X: s.at.x, Y: s.y, Z: s.z, C: s.at.c, Gradient: s.at.gradient, JTY: s.jty,
	})
}

// converged reports whether the iterate passes the test in the problem's own
// units, and also the stricter one for functions with tiny gradients.
func (s *solver) converged() bool {
	tol, r := s.settings.Tolerance, s.residuals
	if r.Max() > tol {
		return false
	}
	if max(r.Dual, r.Complementarity) > tol*s.dualUnit() {
		return false
	}
	// Many small products of a multiplier and its slack add up to an error in f.
	const gapFactor = 10
	gap := dualityGap(s.at.x, s.limits.XLower, s.limits.XUpper, s.z) + dualityGap(s.at.c, s.limits.CLower, s.limits.CUpper, s.y)
	if gap > gapFactor*tol*max(1, math.Abs(s.at.f)) {
		return false
	}
	for i, c := range s.at.c {
		if math.Abs(s.excess(i, c)) > tol*max(s.scale.rowUnits[i], math.Abs(c)) {
			return false
		}
	}
	return true
}

// dualityGap sums the multipliers' products with the slacks of the inequalities
// that they name.
func dualityGap(values, lower, upper, multipliers []float64) (gap float64) {
	for i, w := range multipliers {
		slack := values[i] - lower[i]
		if w < 0 {
			slack = upper[i] - values[i]
		}
		if lower[i] < upper[i] {
			gap += math.Abs(w) * vec.Clamp(slack, 0, 1)
		}
	}
	return gap
}

// dualUnit returns the factor, at most 1, that tightens the dual tolerance.
func (s *solver) dualUnit() float64 {
	return min(1, max(s.scale.gradientUnit, vec.NormInf(s.at.gradient)))
}
