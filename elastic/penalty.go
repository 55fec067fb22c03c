package elastic

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

const (
	// The first penalties: under ℓ1 in gradients, under ℓ2 in stiffnesses.
	firstL1, firstL2 = 1e2, 1e3
	// penaltyGrowth is the factor by which a penalty rises.
	penaltyGrowth = 1e2
	// maxRaises bounds how often one row's penalty rises. Beyond that the
	// objective would be lost in rounding.
	maxRaises = 5
	// maxCover bounds the lift of coverMultipliers. Multipliers beyond it come
	// from rows that are as good as dependent.
	maxCover = 1e10
	// forgivable is the share of the tolerance by which rows may stay violated.
	forgivable = 0.99
)

// penalties follows the minimisers at which hard rows were still violated.
type penalties struct {
	unit        float64   // the first penalty of a row of norm one
	lastY       []float64 // the multipliers at the last one, if any
	lastSlack   float64   // and the violation
	certificate []float64
	ray         []float64 // the last direction without a floor, if any
	zeros       []float64 // the gradient of a feasibility problem
}

// resetPenalties chooses the first penalties, like (4.77) in the thesis, but in
// the units of each row.
func (e *method) resetPenalties() {
	e.lastY, e.lastSlack = e.lastY[:0], math.Inf(1)
	e.watchdog.reset()
	e.unit = firstL2 * e.stiffness
	if e.relaxation == qp.L1 {
		force := kernel.MaxAbs(e.gradient)
		for k := e.n; k < len(e.rho); k++ {
			amount, _ := e.violation(k)
			force = max(force, e.curvatureScale*amount/e.norm[k])
		}
		e.unit = firstL1 * positive(force)
	}
	e.setPenalties()
}

// coverMultipliers lifts the first ℓ1 penalties well above the multipliers of a
// consistent working set, which can be far larger than the gradient. Otherwise
// one blocked step would release all of its rows as overpriced.
func (e *method) coverMultipliers() {
	if unit := firstL1 * e.largestMultiplier(); e.relaxation == qp.L1 && unit > e.unit && unit < maxCover*e.unit {
		e.unit = unit
		e.setPenalties()
	}
}

func (e *method) setPenalties() {
	for k := e.n; k < len(e.rho); k++ {
		e.rho[k] = e.initialPenalty(k)
	}
}

func (e *method) initialPenalty(k int) float64 {
	switch {
	case e.soft(k):
		return e.problem.Penalty[k-e.n]
	case e.firstPenalty > 0:
		return e.firstPenalty
	case e.relaxation == qp.L2:
		return e.unit / (e.norm[k] * e.norm[k])
	}
	return e.unit / e.norm[k]
}

// hasSlack reports whether any hard row is still relaxed.
func (e *method) hasSlack() bool {
	for k := e.n; k < len(e.side); k++ {
		if e.relaxed[k] && !e.soft(k) {
			return true
		}
	}
	return false
}

// raisePenalties acts on a minimiser of the relaxed problem that violates hard
// rows. It returns Unsolved if the method is to go on.
func (e *method) raisePenalties() nlp.Status {
	slack := e.hardViolation()
	if slack > forgivable*e.settings.Tolerance && e.provesInfeasible() {
		return nlp.Infeasible
	}
	e.watchdog.reset()
	stuck := slack > e.lastSlack/2
	e.lastY, e.lastSlack = append(e.lastY[:0], e.mult[e.n:]...), slack
	if stuck && slack <= forgivable*e.settings.Tolerance {
		e.forgive()
		return nlp.Unsolved
	}
	for k := e.n; k < len(e.side); k++ {
		if !e.relaxed[k] || e.soft(k) {
			continue
		}
		most := math.Pow(penaltyGrowth, maxRaises) / 2
		if e.rho[k] > most*e.initialPenalty(k) {
			return needsFeasibility
		}
		e.rho[k] *= penaltyGrowth
		if e.quadratic(k) {
			e.hold(k, e.side[k]) // ℓ2 is not exact, so try the limit ρ = ∞
		} else {
			e.relax(k, e.side[k])
		}
	}
	return nlp.Unsolved
}

// forgive moves the limits of the violated rows out to the point, which is
// within the tolerance. The multipliers then owe nothing to the penalties.
func (e *method) forgive() {
	for k := e.n; k < len(e.side); k++ {
		if e.relaxed[k] && !e.soft(k) {
			e.lower[k], e.upper[k] = min(e.lower[k], e.value[k]), max(e.upper[k], e.value[k])
			e.drop(k)
		} else if e.held(k) {
			e.set(k, e.side[k], false, 0)
		}
	}
}
