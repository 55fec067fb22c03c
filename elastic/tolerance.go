package elastic

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/qp"
)

// rounding is the relative error expected of a computed sum of products.
const rounding = 1e-14

// tolerances says what counts as zero. All of it follows the size of the data,
// so that a problem whose solution is tiny is solved as well as any other.
type tolerances struct {
	curvatureScale float64 // the size of H
	linearScale    float64 // and of G
	stiffness      float64 // a positive curvature that is typical of the problem
	inexact        bool    // an operator has no entries, so solves are iterative

	leniency    float64 // a factor on the dual tolerance: see startsSolved
	feasibility float64 // the relative violation that a step may cause
	length      float64 // ‖x‖∞
	startLength float64 // and that of the start
	reach       float64 // the largest ‖x‖∞ or ‖p‖∞ so far
}

func (e *method) resetTolerances() {
	e.feasibility = vec.Clamp(e.settings.Tolerance/100, rounding, 1e-9)
	e.leniency = 1
	e.length, e.linearScale = kernel.MaxAbs(e.value[:e.n]), kernel.MaxAbs(e.problem.G)
	e.startLength, e.reach = e.length, e.length
	e.stiffness = max(e.curvatureScale, 1e-2*kernel.MaxAbs(e.gradient)/max(1, e.length))
	// Beside a negligible H, δ would outweigh the soft rows' own compliance.
	for i, rho := range e.problem.Penalty {
		if k := e.n + i; e.soft(k) && e.quadratic(k) {
			e.stiffness = max(e.stiffness, 1e-6*rho*e.norm[k]*e.norm[k])
		}
	}
	e.stiffness = positive(e.stiffness)
}

// tolerance is how far constraint k may pass its limit on the given side.
func (e *method) tolerance(k int, side qp.Side) float64 {
	return e.toleranceAt(k, side, min(1, e.norm[k]*e.reach))
}

// violatedSide returns the limit that constraint k passes by more than the given
// share of its tolerance, or Free.
func (e *method) violatedSide(k int, share float64) qp.Side {
	if amount, side := e.violation(k); amount > 0 && amount > share*e.tolerance(k, side) {
		return side
	}
	return qp.Free
}

// significant reports whether a residual of held row k is more than the
// tolerances can have left behind.
func (e *method) significant(k int, residual float64) bool {
	return math.Abs(residual) > 2*e.toleranceAt(k, e.side[k], min(1, e.norm[k]*max(1, e.reach)))
}

func (e *method) toleranceAt(k int, side qp.Side, unit float64) float64 {
	return e.feasibility * max(unit, math.Abs(e.limit(k, side)))
}

// dualTolerance is the size below which an entry of z counts as zero.
func (e *method) dualTolerance() float64 {
	gradient, terms := kernel.MaxAbs(e.gradient), max(e.linearScale, e.largestMultiplier())
	relative := 1e-11
	if e.inexact {
		relative = e.settings.Tolerance / 100 // iterative solves are asked for little more
	}
	return max(min(e.leniency*relative*max(gradient, terms, 1e-4*e.stiffness*e.length), e.settings.Tolerance/10*max(1, gradient)), rounding/10*terms)
}
