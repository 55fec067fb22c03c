// Package termination measures iterates, and says when an outer method is done.
//
// The residuals of package nlp, in the user's units, are what a result promises. They
// cannot tell a solution, since a change of units or one large cost makes them small
// anywhere. So a solution must pass three tests: those residuals; the same in the
// method's units, where a variable that its bound holds sets no scale; and that
// Newton's step from it is too small to matter.
package termination

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/method/evaluate"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
)

const (
	// AcceptableFactor relaxes the tolerance for the status Acceptable, as
	// Ipopt's defaults do.
	AcceptableFactor = 100
	// gapFactor relaxes it for the duality gap, which is a sum of many terms.
	gapFactor = 10
	// gainFactor tightens it for the fall in f that Newton's step predicts, since the
	// error in x is the square root of that.
	gainFactor = 1e-3
	// A minimum may be zero, and then every step gains most of f. So f counts as at least
	// vanishing of its unit where the step is short. At the default tolerance, that locates
	// the minimum of x⁴ to about 1e-4.
	vanishing = 1e-6
	// Flat is the same share where a step may be long.
	Flat = 1e-4
	// Divergence is the magnitude at which a falling objective, or a variable,
	// counts as infinite: just beyond that at which a bound does.
	Divergence = 1e20
)

// Test is the stopping test. Only Measure and Residuals change their argument.
type Test struct {
	Problem   *evaluate.Problem
	Tolerance float64

	errors []float64 // scratch
}

// Feasible reports whether the primal residual is within the tolerance, in the
// method's units and in the user's, or within the constraints' noise.
func (t *Test) Feasible(it *iterate.Iterate) bool {
	return max(it.Residuals.Primal, it.Promised.Primal) <= t.Tolerance || t.withinNoise(it)
}

// NearlyFeasible reports whether the primal residual is acceptable.
func (t *Test) NearlyFeasible(it *iterate.Iterate) bool {
	return it.Residuals.Primal <= AcceptableFactor*t.Tolerance || t.withinNoise(it)
}

// Complementary reports whether all but the dual residual are within the tolerance, in the
// method's units.
func (t *Test) Complementary(it *iterate.Iterate) bool {
	return max(it.Residuals.Primal, it.Residuals.Complementarity) <= t.Tolerance
}

// Stationary reports whether all residuals are within the tolerance, in the method's
// units and in the user's.
func (t *Test) Stationary(it *iterate.Iterate) bool { return it.Worst() <= t.Tolerance }

// Settled reports whether p, which is Newton's step from it, is too small to matter.
// Either it changes no variable by much and gains a tiny share of f, or it gains next to
// nothing, as it does along a valley of solutions.
func (t *Test) Settled(it *iterate.Iterate, p []float64) bool {
	gain, length := 0.0, 0.0
	for j, x := range it.X {
		gain += (it.Gradient[j] - it.JTY[j] - it.Z[j]) * p[j]
		length = max(length, math.Abs(p[j])/iterate.Size(x))
	}
	gain = math.Abs(gain)
	tol, f := t.Tolerance, math.Abs(it.F)
	return length <= math.Sqrt(tol) && gain <= gainFactor*tol*max(f, vanishing) || gain <= max(tol*tol, iterate.Epsilon)*max(f, Flat)
}

// BoundsGain reports whether the dual residual is so small that moving every variable
// by its whole size would, to first order, change f by less than the tolerance. That
// holds whatever the curvature.
func (t *Test) BoundsGain(it *iterate.Iterate) bool {
	gain := 0.0
	for j, x := range it.X {
		gain += math.Abs(it.Gradient[j]-it.JTY[j]-it.Z[j]) * iterate.Size(x)
	}
	return gain <= t.Tolerance*min(1, math.Abs(it.F))
}

// Origin is where a solve began, in the user's units. Divergence is measured from it,
// so that a huge constant in f does not pass for one.
type Origin struct{ level, unit float64 }

// NewOrigin returns the origin of a solve that starts at pt.
func NewOrigin(pt *iterate.Point) Origin { return Origin{min(0, pt.Objective()), max(1, pt.Units.F)} }

// RunsAway reports whether pt has gone off to infinity with the objective falling.
func (o Origin) RunsAway(pt *iterate.Point) bool {
	fall := o.level - pt.Objective()
	if fall <= 0 || fall > Divergence*o.unit {
		return fall > 0
	}
	for j, x := range pt.X {
		if math.Abs(x)*pt.Units.X[j] > Divergence {
			return true
		}
	}
	return false
}
