package interior

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

const (
	// A barrier problem is solved once its error is within barrierTolerance·μ. Then μ
	// falls by the factor muReduction, or superlinearly once that is faster, as in
	// section 2.1 of [WB06].
	barrierTolerance, muReduction = 2, 0.2
	// descentFraction is the least fraction to the boundary, as in [WB06].
	descentFraction = 0.99
	// armijo is the share of the predicted decrease that a step must achieve
	// ([NW06], section 3.1).
	armijo = 1e-4
	// shortestStep ends a search: a shorter step is lost in rounding.
	shortestStep = 1e-12
)

// descent minimises a nonconvex problem's barrier function ½xᵀHx + gᵀx − μ·Σ log t,
// for a falling sequence of μ.
type descent struct {
	layout *layout
	tol    float64

	active bool
	mu     float64 // zero until descent is active
	flat   bool    // whether the last search at a stationary point found no way down
	idle   int     // steps since the last one that achieved anything

	target, work []float64
	centrality   centrality
	escape       saddleEscape
}

// reset makes descent inactive.
func (b *descent) reset(l *layout, tol float64) {
	b.layout, b.tol = l, tol
	b.active, b.mu, b.flat, b.idle = false, 0, false, 0
}

// begin makes descent active, with mu as its first barrier parameter.
func (b *descent) begin(mu float64) {
	l := b.layout
	b.active, b.mu = true, mu
	b.target, b.work = vec.Resize(b.target, l.pairs()), vec.Resize(b.work, l.n)
	b.escape.reset(l)
}

// step replaces d, the last step, by the next: a Newton step on the barrier function
// under nearly the least inertia correction, or else a step that escapes from a saddle.
func (b *descent) step(d *direction, it *iterate, newton *newtonSystem) (escaped bool, err error) {
	stationary := b.barrierError(it) <= max(barrierTolerance*b.mu, b.tol)
	wasShifted := newton.correction.shift > 0
	b.idle++
	if least := it.leastMu(b.tol); stationary && b.mu > least {
		b.mu, b.idle = max(least, b.mu*min(muReduction, math.Sqrt(b.mu/it.res.scale))), 0
	}
	newton.lowerShift(d.primal)
	if err := newton.convexified(func() error { return b.newtonStep(d, it, newton) }); err != nil {
		return false, err
	}
	b.flat = false
	if stationary && wasShifted && newton.correction.shift > 0 && it.res.primal <= b.tol {
		escaped, err = b.escape.step(d, it, newton, b.mu)
		if err != nil {
			return false, err
		}
		if escaped {
			b.idle = 0
			return true, nil
		}
		b.flat = true
	}
	// One corrector always pays here, since an iteration may take several factorisations.
	d.extendToBoundary(it, beyondFull)
	if err := b.centrality.correct(d, it, newton, b.target, b.mu, max(1, affordableCorrectors(newton.kkt, len(it.t)))); err != nil {
		return false, err
	}
	b.lineSearch(d, it)
	return false, nil
}

func (b *descent) newtonStep(d *direction, it *iterate, newton *newtonSystem) error {
	if err := newton.factor(it); err != nil {
		return err
	}
	for k, t := range it.t {
		b.target[k] = b.mu/it.z[k] - t
	}
	return newton.direction(d, it, b.target, false)
}

// barrierError measures the iterate against the barrier problem's first-order
// conditions.
func (b *descent) barrierError(it *iterate) float64 {
	worst := max(it.res.primal, it.res.dual*it.res.scale)
	for k, t := range it.t {
		worst = larger(worst, t*it.z[k]-b.mu)
	}
	return worst
}

// lineSearch shortens d from the boundary, by backtracking on the barrier function
// plus a penalty on the primal residuals. Those fall in proportion to the step, so
// the penalty is only a credit, large enough to make d a descent direction. An
// uphill step from a feasible point gets one too: it mends the multipliers, but
// does not count as progress.
func (b *descent) lineSearch(d *direction, it *iterate) {
	f := barrierAlong(b.layout, it, d, b.mu, b.work)
	infeasible, credit := it.res.primal > b.tol, 0.0
	if infeasible || f.slope >= 0 {
		credit = max(0, 2*f.slope+f.curvature)
	}
	d.shorten(max(descentFraction, 1-max(b.mu, leastMargin)))
	for ; d.primal > shortestStep; d.primal /= 2 {
		change := f.change(d.primal) - d.primal*credit
		if change < -significant*f.noise && (credit == 0 || infeasible) {
			b.idle = 0
		}
		if change <= armijo*d.primal*(f.slope-credit)+f.noise {
			break
		}
	}
}
