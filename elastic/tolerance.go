package elastic

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/qp"
)

const (
	// rounding is the relative error expected of a computed sum of products.
	rounding = 1e-14
	// tiny keeps a division by a tolerance of zero finite.
	tiny = 1e-300

	// The working tolerances are the caller's over these margins, so that the
	// errors of many steps together still pass the verifier.
	primalMargin, dualMargin, iterativeMargin = 100, 10, 100
	// loosestFeasibility caps the primal one, since a looser one would hide wrong
	// working sets.
	loosestFeasibility = 1e-9
	// directAccuracy is the relative error in z to expect of a factorisation.
	directAccuracy = 1e-11
	// cancellation is the share of ‖H‖‖x‖ below which the scale of the gradient
	// does not fall, since the terms of Hx may cancel.
	cancellation = 1e-4
	// multiplierNoise is the error of a multiplier per unit of error in
	// stationarity. It allows for a moderately ill-conditioned working set.
	multiplierNoise = 100

	// The Hessian scale is at least linearCurvature times the gradient per unit of
	// x, which gives an LP one, and at least softCurvature times the curvature of an
	// ℓ2 penalty, or δ would outweigh that row's own 1/ρ.
	linearCurvature, softCurvature = 1e-2, 1e-6

	// farAway is the length, relative to x, of a step that may be a ray. Rounding
	// at that distance is about as large as the primal tolerance.
	farAway = 1e4
)

// tolerances says what counts as zero. All of it follows the size of the data,
// so that a problem whose solution is tiny is solved as well as any other.
type tolerances struct {
	target      float64 // the caller's tolerance
	feasibility float64 // the relative violation that a step may cause
	leniency    float64 // a factor on the dual tolerance: see startsSolved

	linearScale  float64 // the size of G
	hessianScale float64 // a positive curvature that is typical of the problem
	xNorm        float64 // ‖x‖∞
	startNorm    float64 // and that of the start
	reach        float64 // the largest ‖x‖∞ or ‖p‖∞ so far
}

// newTolerances returns the tolerances for a solve that starts at it.
func newTolerances(it *iterate, target float64) tolerances {
	xNorm := kernel.MaxAbs(it.value[:it.n])
	scale := max(it.hessianNorm, linearCurvature*kernel.MaxAbs(it.gradient)/max(1, xNorm))
	for i, rho := range it.data.Penalty {
		if k := it.n + i; it.soft(k) && it.quadratic(k) {
			scale = max(scale, softCurvature*rho*it.norm[k]*it.norm[k])
		}
	}
	return tolerances{
		target:       target,
		feasibility:  vec.Clamp(target/primalMargin, rounding, loosestFeasibility),
		leniency:     1,
		linearScale:  kernel.MaxAbs(it.data.G),
		hessianScale: positive(scale),
		xNorm:        xNorm,
		startNorm:    xNorm,
		reach:        xNorm,
	}
}

// primal is how far constraint k may pass its bound on the given side.
func (t *tolerances) primal(it *iterate, k int, side qp.Side) float64 {
	return t.feasibility * max(min(1, it.norm[k]*t.reach), math.Abs(it.bound(k, side)))
}

// violatedSide returns the bound that constraint k passes by more than the given
// share of its tolerance, or Free.
func (t *tolerances) violatedSide(it *iterate, k int, share float64) qp.Side {
	if amount, side := it.violation(k); amount > 0 && amount > share*t.primal(it, k, side) {
		return side
	}
	return qp.Free
}

// crossedSide returns the bound that constraint k has crossed without a change
// of state, or Free: it is inactive and violated, or relaxed under ℓ1 and satisfied.
func (t *tolerances) crossedSide(it *iterate, k int) qp.Side {
	side := it.side[k]
	if side == qp.Free {
		return t.violatedSide(it, k, 0.5)
	}
	if it.relaxed[k] && !it.quadratic(k) && float64(side)*it.residual(k) > t.primal(it, k, side)/2 {
		return side
	}
	return qp.Free
}

// significant reports whether a residual of working row k is more than the
// tolerances can have left behind.
func (t *tolerances) significant(it *iterate, k int, residual float64) bool {
	unit := min(1, it.norm[k]*max(1, t.reach))
	return math.Abs(residual) > 2*(t.feasibility*max(unit, math.Abs(it.bound(k, it.side[k]))))
}

// dual is the size below which an entry of z counts as zero.
func (t *tolerances) dual(it *iterate) float64 {
	gradient, terms := kernel.MaxAbs(it.gradient), max(t.linearScale, largestMultiplier(it))
	relative := directAccuracy
	if it.matrixFree {
		relative = t.target / iterativeMargin
	}
	attainable := t.leniency * relative * max(gradient, terms, cancellation*t.hessianScale*t.xNorm)
	required := t.target / dualMargin * max(1, gradient)
	return max(min(attainable, required), rounding/10*terms)
}

// multiplier is how far a multiplier may be out of its range at a solution. It is
// only as good as the stationarity of the point.
func (t *tolerances) multiplier(it *iterate) float64 {
	return max(t.dual(it), multiplierNoise*stationarity(it))
}

// distant reports whether a length dwarfs x.
func (t *tolerances) distant(length float64) bool { return length > farAway*max(1, t.xNorm) }
