package interior

import (
	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/method/inertia"
	"github.com/sqpkit/sqpkit/kktsolve"
)

const (
	// The range of the proximal weights, for data near 1. The first is about the
	// square root of the unit roundoff, the least that makes any pivot order safe.
	firstWeight, leastWeight, maxWeight = 1e-8, 1e-18, 1e-3
	// The shares of the gap and of a residual that a proximal term may cause.
	gapDue, residualDue = 0.003, 0.3
	// A weight falls to a tenth of what is due, so that it need not fall at every
	// step, but by no more than maxWeightDrop, since one step is weak evidence.
	weightMargin, maxWeightDrop = 10, 1e3
	// weightGrowth is large because each failure wastes a factorisation.
	weightGrowth = 100
)

// regularisation has the proximal weights ρ and δ. Heavy ones let a back end
// factorise without pivoting, and light ones keep steps near Newton's, so each
// starts heavy and falls only when it holds the method back.
type regularisation struct {
	rho, delta float64
	floor      float64 // raised when a system cannot be solved
}

func (r *regularisation) lightest() float64 { return min(r.rho, r.delta) }

// raise makes the lighter weight heavier, for the rest of the solve.
func (r *regularisation) raise() {
	r.floor = weightGrowth * r.lightest()
	r.rho, r.delta = max(r.rho, r.floor), max(r.delta, r.floor)
}

// lower reduces a weight whose term has shaped the step (dx, dy) from the iterate:
// its cost rivals the duality gap or, with no sides and so no gap, it leaves a good
// part of a residual.
func (r *regularisation) lower(it *iterate, dx, dy []float64, tol float64) {
	lowered := func(weight float64, step []float64, residual, scale float64) float64 {
		var excess float64
		if len(it.t) > 0 {
			excess = weight * kernel.Dot(step, step) / (gapDue * it.res.mu * float64(len(it.t)))
		} else {
			excess = weight * kernel.MaxAbs(step) / (residualDue * max(residual, tol/1e3) * scale)
		}
		if !(excess > 1) || weight <= r.floor {
			return weight
		}
		return max(r.floor, weight/min(weightMargin*excess, maxWeightDrop))
	}
	r.rho = lowered(r.rho, dx, it.res.dual, it.res.scale)
	r.delta = lowered(r.delta, dy, it.res.primal, 1)
}

const (
	// A shift below leastShift is none, and one above maxShift means a system that
	// no shift will make definite.
	leastShift, maxShift = 1e-9, 1e30
	// longStep is the length of a step after which the shift is lowered. After a
	// shorter one the bounds are what bind, and a lower shift would only fail.
	longStep = 0.7
	// The shift is dropped once it is shiftDropRatio below the last one needed,
	// because only unshifted steps converge fast.
	shiftDropRatio = 20
)

// shifts start well below the last one and grow slowly, since a shift that is far
// too large takes many short steps to halve away.
var shifts = inertia.Ladder{First: 1e-2, Drop: 64, Least: leastShift, Growth: 3}

// inertiaCorrection is the multiple of the identity that is added to a nonconvex
// H to make the system definite.
type inertiaCorrection struct {
	shift float64
	last  float64 // what the shift was last raised to
}

// raise answers a system that is not definite.
func (c *inertiaCorrection) raise() error {
	if c.shift > maxShift {
		return kktsolve.ErrSingular
	}
	c.shift = shifts.Next(c.shift, c.last)
	c.last = c.shift
	return nil
}

// lower halves the shift after a long step or none, and drops it when it is small.
func (c *inertiaCorrection) lower(stepLength float64) {
	if stepLength >= longStep || stepLength == 0 {
		c.shift /= 2
	}
	if c.shift < leastShift || c.shift < c.last/shiftDropRatio {
		c.shift = 0
	}
}
