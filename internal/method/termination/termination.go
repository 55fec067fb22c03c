// Package termination measures iterates, and says when an outer method is done.
package termination

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/evaluate"
	"github.com/sqpkit/sqpkit/internal/method/halt"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/scaling"
	"github.com/sqpkit/sqpkit/nlp"
)

const (
	// AcceptableFactor relaxes the tolerance for the status Acceptable, as
	// Ipopt's defaults do.
	AcceptableFactor = 100
	// gapFactor relaxes it for the duality gap, which is a sum of many terms.
	gapFactor = 10
	// Divergence is the magnitude at which a falling objective, or a variable,
	// counts as infinite: just beyond that at which a bound does.
	Divergence = 1e20
)

// Test is the stopping test. Only Measure and Residuals change their argument.
type Test struct {
	Bounds    *evaluate.Bounds
	Scale     *scaling.Scaling
	Tolerance float64
}

// Measure completes it from x and y: it chooses z, and computes the residuals.
func (t *Test) Measure(it *iterate.Iterate) {
	it.MulTrans(it.JTY, it.Y)
	for j, x := range it.X {
		z := it.Gradient[j] - it.JTY[j]
		slack := x - t.Bounds.XLower[j]
		if z < 0 {
			slack = t.Bounds.XUpper[j] - x
		}
		// An interior-point method leaves a variable near its bound, not on it.
		near := t.Tolerance * max(1, math.Abs(x))
		if !it.Exact {
			near = 1
		}
		if slack > near {
			z = 0
		}
		it.Z[j] = z
	}
	t.Residuals(it)
}

// Residuals computes it.Residuals with z and Jᵀy as they are.
func (t *Test) Residuals(it *iterate.Iterate) {
	it.Residuals = t.Bounds.Residuals(&nlp.Evaluation{X: it.X, Y: it.Y, Z: it.Z, C: it.C, Gradient: it.Gradient, JTY: it.JTY})
}

// Feasible reports whether the primal residual is within the tolerance.
func (t *Test) Feasible(it *iterate.Iterate) bool { return it.Residuals.Primal <= t.Tolerance }

// NearlyFeasible reports whether the primal residual is acceptable.
func (t *Test) NearlyFeasible(it *iterate.Iterate) bool {
	return it.Residuals.Primal <= AcceptableFactor*t.Tolerance
}

// Converged reports whether it passes the test in the problem's own units, and
// also the stricter one for functions with tiny gradients.
func (t *Test) Converged(it *iterate.Iterate) bool {
	tol, r, b := t.Tolerance, it.Residuals, t.Bounds
	if r.Max() > tol || max(r.Dual, r.Complementarity) > tol*t.DualUnit(it) {
		return false
	}
	// Many small products of a multiplier and its slack add up to an error in f.
	gap := dualityGap(it.X, b.XLower, b.XUpper, it.Z) + dualityGap(it.C, b.CLower, b.CUpper, it.Y)
	if gap > gapFactor*tol*max(1, math.Abs(it.F)) {
		return false
	}
	for i, c := range it.C {
		if math.Abs(b.Excess(i, c)) > tol*max(t.Scale.RowUnits[i], math.Abs(c)) {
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

// DualUnit returns the factor, at most 1, that tightens the dual tolerance.
func (t *Test) DualUnit(it *iterate.Iterate) float64 {
	return min(1, max(t.Scale.GradientUnit, vec.NormInf(it.Gradient)))
}

// Diverged reports whether feasible iterates have run off to infinity.
func (t *Test) Diverged(it *iterate.Iterate) bool {
	fall := t.Scale.Level - it.F
	return t.Feasible(it) && (t.Scale.Objective*fall > Divergence || fall > 0 && vec.NormInf(it.X) > Divergence)
}

// Grade returns the status of an iterate from which there is no step. When nothing
// more can be gained, the test in the problem's own units is enough.
func (t *Test) Grade(it *iterate.Iterate) nlp.Status {
	return halt.Grade(it.Residuals.Max(), t.Tolerance, AcceptableFactor)
}
